package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/joho/godotenv"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// dollar stands in for "$" while the file is parsed. The parser would expand "$NAME", silently
// cutting a piece out of any secret that holds a dollar sign.
const dollar = "\ue000"

var (
	variableName = regexp.MustCompile(`^[A-Za-z_][\w.]*$`)
	plainText    = strings.NewReplacer("\r\n", "\n", "\r", "\n", "$", dollar)
)

// readDotenv reads one NAME=value a line. Errors give the line's number and never its text, which may be a secret.
func readDotenv(path string) (Env, error) {
	text, err := readText(path)
	if errors.Is(err, fs.ErrNotExist) {
		return Env{}, nil
	} else if err != nil {
		return nil, err
	}
	env := Env{}
	for i, line := range strings.Split(plainText.Replace(text), "\n") {
		pairs, err := godotenv.Unmarshal(line + "\n")
		for name, value := range pairs {
			if !variableName.MatchString(name) {
				err = errors.New("bad name")
			}
			env[name] = strings.ReplaceAll(value, dollar, "$")
		}
		if err != nil {
			return nil, fmt.Errorf("%s line %d: expected NAME=value on one line, with any quotes closed", path, i+1)
		}
	}
	return env, nil
}

// readText reads a file in UTF-8, or in UTF-16 with a byte-order mark, as Windows editors and shells save it.
func readText(path string) (string, error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	decoded, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), raw)
	// A DOS editor may end the file with Ctrl-Z.
	text := strings.TrimRight(string(decoded), "\x1a")
	if err != nil || !utf8.ValidString(text) || strings.ContainsRune(text, 0) {
		return "", fmt.Errorf("%s is not UTF-8 text; save it as UTF-8", path)
	}
	return text, nil
}
