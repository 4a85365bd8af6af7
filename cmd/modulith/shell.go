package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"modulith/platform/app"
	"modulith/platform/config"
	"modulith/platform/tenant"
)

// shell is what a command runs in.
type shell struct {
	env            config.Env
	stdin          io.Reader
	stdout, stderr io.Writer
}

const closeTimeout = time.Minute

// with builds the application, migrating if need be, runs use, and closes it. See app.New for targets.
func (sh *shell) with(ctx context.Context, use func(*app.App) error, targets ...any) error {
	a, err := app.New(ctx, app.Options{Env: sh.env, Modules: modules, Version: buildVersion(), Logs: sh.stderr}, targets...)
	if err != nil {
		return err
	}
	err = use(a)
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), closeTimeout)
	defer cancel()
	return errors.Join(err, a.Close(ctx))
}

// within runs use as the operator, inside the organization with the given slug.
func (sh *shell) within(ctx context.Context, slug string, use func(context.Context, *app.App) error, targets ...any) error {
	return sh.with(ctx, func(a *app.App) error {
		org, err := a.Tenants.BySlug(ctx, slug)
		if err != nil {
			return err
		}
		return use(tenant.Within(ctx, org), a)
	}, targets...)
}

func (sh *shell) printf(format string, args ...any) error {
	_, err := fmt.Fprintf(sh.stdout, format, args...)
	return err
}

// readPassword asks twice on a terminal, and otherwise takes the first line of standard input.
func (sh *shell) readPassword(ctx context.Context) (string, error) {
	file, ok := sh.stdin.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) {
		return sh.readLine(ctx)
	}
	// In raw mode the terminal reader sees Ctrl-C itself, so echo is always switched back on.
	before, err := term.MakeRaw(int(file.Fd()))
	if err != nil {
		return "", err
	}
	defer func() { _ = term.Restore(int(file.Fd()), before) }()
	terminal := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{file, sh.stderr}, "")
	password, err := terminal.ReadPassword("Password: ")
	if err != nil {
		return "", fmt.Errorf("no password given: %w", err)
	}
	if again, err := terminal.ReadPassword("Again: "); err != nil || again != password {
		return "", errors.New("the two passwords differ")
	}
	return password, nil
}

// readLine returns the first line of standard input, or gives up on a signal.
func (sh *shell) readLine(ctx context.Context) (string, error) {
	lines := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(io.LimitReader(sh.stdin, 64<<10)).ReadString('\n')
		lines <- strings.TrimRight(strings.TrimPrefix(line, "\ufeff"), "\r\n")
	}()
	select {
	case line := <-lines:
		return line, nil
	case <-ctx.Done():
		return "", ctx.Err()
	}
}
