// Package servers runs PostgreSQL and NATS servers of a test's or a benchmark's own, so that they can be stopped under load.
package servers

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/nats-io/nats.go"
)

// ErrNotInstalled means that the server's program was not found.
var ErrNotInstalled = errors.New("not installed")

// Server is a process on loopback with a folder of its own. It keeps its address and data from one Start to the next.
type Server struct {
	URL string

	dir     string
	command []string
	answers func(context.Context) error
	halt    os.Signal
	process *exec.Cmd
}

func prepare(program string, folders string) (path, dir, port string, err error) {
	if path, err = exec.LookPath(program); err != nil {
		found, _ := filepath.Glob(filepath.Join(folders, program))
		if len(found) == 0 {
			return "", "", "", fmt.Errorf("%s is %w", program, ErrNotInstalled)
		}
		path = found[len(found)-1]
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", "", "", err
	}
	dir, err = os.MkdirTemp("", "modulith-"+program+"-")
	return path, dir, strconv.Itoa(listener.Addr().(*net.TCPAddr).Port), errors.Join(err, listener.Close())
}

// NATS starts a server with JetStream.
func NATS(ctx context.Context) (*Server, error) {
	path, dir, port, err := prepare("nats-server", "/usr/sbin")
	if err != nil {
		return nil, err
	}
	s := &Server{URL: "nats://127.0.0.1:" + port, dir: dir, command: []string{path, "-a", "127.0.0.1", "-p", port, "-js", "-sd", dir}, halt: syscall.SIGINT}
	s.answers = func(context.Context) error {
		conn, err := nats.Connect(s.URL)
		conn.Close()
		return err
	}
	return s, s.Start(ctx)
}

// Postgres starts a new cluster. Stopping it is abrupt, so it has to recover as after a crash.
func Postgres(ctx context.Context) (*Server, error) {
	initdb, dir, port, err := prepare("initdb", "/usr/lib/postgresql/*/bin")
	if err != nil {
		return nil, err
	}
	// PostgreSQL refuses to run as root.
	var asUser []string
	if os.Geteuid() == 0 {
		account, err := user.Lookup("postgres")
		if err != nil {
			return nil, err
		}
		uid, _ := strconv.Atoi(account.Uid)
		if err := os.Chown(dir, uid, -1); err != nil {
			return nil, err
		}
		asUser = []string{"setpriv", "--reuid", account.Uid, "--regid", account.Gid, "--clear-groups", "--pdeathsig", "QUIT"}
	}
	s := &Server{URL: "postgres://postgres@127.0.0.1:" + port + "/postgres", dir: dir, halt: syscall.SIGQUIT}
	data := filepath.Join(dir, "data")
	s.command = append(asUser[:len(asUser):len(asUser)], initdb, "--no-sync", "--auth=trust", "--username=postgres", "--encoding=UTF8", "--locale=C", data)
	if output, err := s.cmd().CombinedOutput(); err != nil {
		return nil, errors.Join(fmt.Errorf("initdb: %w\n%s", err, output), s.Close())
	}
	s.command = append(asUser, filepath.Join(filepath.Dir(initdb), "postgres"), "-D", data, "-h", "127.0.0.1", "-p", port, "-k", "")
	s.answers = func(ctx context.Context) error {
		conn, err := pgx.Connect(ctx, s.URL)
		if err != nil {
			return err
		}
		return conn.Close(ctx)
	}
	return s, s.Start(ctx)
}

func (s *Server) cmd() *exec.Cmd {
	cmd := exec.Command(s.command[0], s.command[1:]...)
	cmd.Dir = s.dir
	return cmd
}

// Start runs the server and waits until it answers.
func (s *Server) Start(ctx context.Context) error {
	log, err := os.Create(filepath.Join(s.dir, "log"))
	if err != nil {
		return err
	}
	s.process = s.cmd()
	s.process.Stdout, s.process.Stderr = log, log
	if err := errors.Join(s.process.Start(), log.Close()); err != nil {
		s.process = nil
		return err
	}
	for limit := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		if err := s.answers(ctx); err == nil {
			return nil
		} else if time.Now().After(limit) || ctx.Err() != nil {
			s.Stop()
			output, _ := os.ReadFile(log.Name())
			return fmt.Errorf("%s does not answer: %w\n%s", s.URL, err, output)
		}
	}
}

// Stop ends the server and waits. It does nothing to one that is not running.
func (s *Server) Stop() { s.end(s.halt) }

// Kill is Stop by SIGKILL.
func (s *Server) Kill() { s.end(syscall.SIGKILL) }

func (s *Server) end(signal os.Signal) {
	if s.process != nil {
		_ = s.process.Process.Signal(signal)
		_ = s.process.Wait() // a server that is told to end may say so in its status
		s.process = nil
	}
}

// Close stops the server and deletes its data.
func (s *Server) Close() error {
	s.Stop()
	return os.RemoveAll(s.dir)
}
