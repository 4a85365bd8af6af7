package main

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"modulith/platform/apptest"
)

var root = os.DirFS("../..")

// sources returns the product's Go files, without tests, by path.
func sources(t *testing.T) map[string]string {
	files := map[string]string{}
	for _, top := range []string{"cmd", "modules", "platform"} {
		apptest.Check(t, fs.WalkDir(root, top, func(name string, entry fs.DirEntry, err error) error {
			if err == nil && entry.Name() == "node_modules" {
				return fs.SkipDir
			}
			if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
				return err
			}
			content, err := fs.ReadFile(root, name)
			files[name] = string(content)
			return err
		}))
	}
	return files
}

func moduleOf(name string) string {
	if rest, ok := strings.CutPrefix(name, "modules/"); ok {
		module, _, _ := strings.Cut(rest, "/")
		return module
	}
	return ""
}

func TestImportsKeepToTheBoundaries(t *testing.T) {
	var order []string
	for _, m := range modules {
		order = append(order, m.Name)
	}
	for name, content := range sources(t) {
		file, err := parser.ParseFile(token.NewFileSet(), name, content, parser.ImportsOnly)
		apptest.Check(t, err)
		for _, spec := range file.Imports {
			imported := strings.TrimPrefix(strings.Trim(spec.Path.Value, `"`), "modulith/")
			from, to := moduleOf(name), moduleOf(imported)
			switch {
			case strings.HasPrefix(name, "platform/") && to != "":
				t.Errorf("%s: the platform imports %s", name, imported)
			case from != "" && to != "" && from != to && imported != "modules/"+to:
				t.Errorf("%s reaches inside %s", name, imported)
			case from != "" && to != "" && slices.Index(order, to) > slices.Index(order, from):
				// With every import pointing up the list, there can be no cycle.
				t.Errorf("%s imports %s, which comes after it in the list of modules", name, to)
			case imported == "go.uber.org/fx" && path.Base(name) != "module.go" && !strings.HasPrefix(name, "cmd/") && !strings.HasPrefix(name, "platform/app/"):
				t.Errorf("%s imports Fx", name)
			}
		}
	}
}

func TestModulesNameOnlyTheirOwnTables(t *testing.T) {
	owners := map[string]string{}
	scripts, err := fs.Glob(root, "migrations/*/sqlite/*.sql")
	apptest.Check(t, err)
	for _, script := range scripts {
		content, err := fs.ReadFile(root, script)
		apptest.Check(t, err)
		for _, match := range regexp.MustCompile(`CREATE TABLE (\w+)`).FindAllSubmatch(content, -1) {
			owners[string(match[1])] = strings.Split(script, "/")[1]
		}
		if _, err := fs.Stat(root, strings.Replace(script, "sqlite", "postgres", 1)); err != nil {
			t.Errorf("%s has no PostgreSQL twin", script)
		}
	}
	mention := regexp.MustCompile(`(?:FROM |JOIN |INTO |UPDATE |Table\("|TableName\(\) string +\{ return ")(\w+)`)
	for name, content := range sources(t) {
		for _, match := range mention.FindAllStringSubmatch(content, -1) {
			if module, owner := moduleOf(name), owners[match[1]]; module != "" && owner != "" && owner != module {
				t.Errorf("%s uses %s, a table of %s", name, match[1], owner)
			}
		}
	}
}

func TestEnvExampleListsEveryVariable(t *testing.T) {
	example, err := fs.ReadFile(root, ".env.example")
	apptest.Check(t, err)
	variables := []string{flag("all")}
	for _, m := range modules {
		variables = append(variables, flag(m.Name))
	}
	for name, content := range sources(t) {
		if !strings.Contains(name, "test/") {
			for _, match := range regexp.MustCompile(`"((?:MIOT|AUTH0|OAUTH|INTERNAL_JWT)_[A-Z0-9_]*[A-Z])"`).FindAllStringSubmatch(content, -1) {
				variables = append(variables, match[1])
			}
		}
	}
	for _, variable := range variables {
		if !strings.Contains(string(example), variable+"=") {
			t.Errorf(".env.example lacks %s", variable)
		}
	}
}
