// Package process builds the modulith binary and runs it as an operator would, for black-box tests and benchmarks.
package process

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"modulith/platform/config"
)

// Program is an executable with the place and the variables it runs with.
type Program struct {
	Path string
	// Dir is the working folder. One of its own keeps a developer's .env and data out of reach.
	Dir string
	Env config.Env
}

// Build compiles the modulith command into dir and returns the binary's path. The working folder must be inside the module.
func Build(ctx context.Context, dir string) (string, error) {
	path := filepath.Join(dir, "modulith")
	if output, err := exec.CommandContext(ctx, "go", "build", "-o", path, "modulith/cmd/modulith").CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, output)
	}
	return path, nil
}

// Run runs a command to its end and returns its standard output.
func (p Program) Run(ctx context.Context, stdin string, args ...string) (string, error) {
	var stdout, stderr bytes.Buffer
	cmd := p.command(ctx, args)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &stdout, &stderr
	if err := cmd.Run(); err != nil {
		return stdout.String(), fmt.Errorf("%s %s: %w\n%s", filepath.Base(p.Path), strings.Join(args[:min(2, len(args))], " "), err, tail(stderr.String()))
	}
	return stdout.String(), nil
}

func (p Program) command(ctx context.Context, args []string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, p.Path, args...)
	cmd.Dir = p.Dir
	cmd.Env = slices.DeleteFunc(os.Environ(), isSetting)
	for name, value := range p.Env {
		cmd.Env = append(cmd.Env, name+"="+value)
	}
	return cmd
}

// isSetting tells the product's variables, which must not leak in from the developer's shell and point it at real services.
func isSetting(variable string) bool {
	return slices.ContainsFunc([]string{"MIOT_", "AUTH0_", "OAUTH_", "INTERNAL_JWT_"}, func(prefix string) bool {
		return strings.HasPrefix(variable, prefix)
	})
}

func tail(text string) string { return text[max(0, len(text)-3000):] }
