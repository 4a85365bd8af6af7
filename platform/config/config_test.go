package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

func write(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestDotenvAsPeopleSaveIt(t *testing.T) {
	const plain = "T_A=one\n# note\nT_B=a$B{c}#ñ\n"
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain)
	for name, content := range map[string]string{
		"plain": plain, "mark": "\ufeff" + plain, "UTF-16": utf16, "no last newline": strings.TrimSpace(plain),
		"CRLF": strings.ReplaceAll(plain, "\n", "\r\n"), "CR": strings.ReplaceAll(plain, "\n", "\r"),
		"dressed up": "\n export T_A = one # why\n\nT_B=\"a$B{c}#ñ\"  \n",
	} {
		env, err := Load(write(t, content))
		if err != nil || env["T_A"] != "one" || env["T_B"] != "a$B{c}#ñ" {
			t.Errorf("%s: %q, %q, %v", name, env["T_A"], env["T_B"], err)
		}
	}
}

func TestDotenvErrorsGiveTheLineAndNoSecret(t *testing.T) {
	for content, want := range map[string]string{"A=1\nhush\n": "line 2", "A=\"hush\nB=2": "line 1", "A=hush\xf1": "UTF-8"} {
		if _, err := Load(write(t, content)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hush") {
			t.Errorf("%q: %v", content, err)
		}
	}
}

func TestTheEnvironmentWins(t *testing.T) {
	t.Setenv("T_A", "process")
	t.Setenv("T_EMPTY", "")
	t.Setenv("T_SECRET_FILE", write(t, "from a file\r\n"))
	env, err := Load(write(t, "T_A=file\nT_SECRET=file\nT_EMPTY=kept"))
	r := env.Reader()
	if a, secret := r.String("T_A", ""), r.Secret("T_SECRET"); a != "process" || env["T_EMPTY"] != "kept" || secret != "from a file" || err != nil || r.Err() != nil {
		t.Errorf("%q, %q, %v, %v", a, secret, err, r.Err())
	}
}

func TestDurations(t *testing.T) {
	for text, want := range map[string]time.Duration{"300": 5 * time.Minute, "90d": 90 * 24 * time.Hour, "1h30m": 90 * time.Minute, "0": 0, "-5": 0, "d": 0} {
		r := Env{"T": text}.Reader()
		if got := r.Duration("T", 0); got != want || (r.Err() != nil) != (want == 0) {
			t.Errorf("%q: %v, %v", text, got, r.Err())
		}
	}
}

func TestPublicURLFollowsTheAddress(t *testing.T) {
	for addr, want := range map[string]string{"": "http://127.0.0.1:8180", ":80": "http://localhost:80", "0.0.0.0:1": "http://localhost:1", "[::1]:2": "http://[::1]:2"} {
		if c, err := New(Env{"MIOT_HTTP_ADDR": addr}); err != nil || c.PublicURL != want {
			t.Errorf("%q: %q, %v", addr, c.PublicURL, err)
		}
	}
}

func TestHalfOfTLSNamesTheMissingFile(t *testing.T) {
	for set, missing := range map[string]string{"MIOT_TLS_CERT_FILE": "MIOT_TLS_KEY_FILE", "MIOT_TLS_KEY_FILE": "MIOT_TLS_CERT_FILE"} {
		if _, err := New(Env{set: "file.pem"}); err == nil || !strings.HasPrefix(err.Error(), missing+": must be set") {
			t.Errorf("with only %s: %v", set, err)
		}
	}
}
