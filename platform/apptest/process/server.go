package process

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"modulith/platform/apptest/internal/output"
	"modulith/platform/config"
)

// patience ends a wait that would otherwise hang. It is far above what a loaded machine needs.
const patience = 2 * time.Minute

// Server is a running program that listens on loopback.
type Server struct {
	// Program runs commands with the server's variables, and starts it again on the same address and data.
	Program
	// Addr is host:port, and URL the same with its scheme.
	Addr, URL string

	cmd            *exec.Cmd
	http           *http.Client
	stdout, stderr output.Buffer
	exited         chan struct{}
	exit           error
}

// Start runs the program on MIOT_HTTP_ADDR, or else on a free port, and waits until /q/health/ready answers 200.
// The end of ctx kills it.
func (p Program) Start(ctx context.Context, args ...string) (*Server, error) {
	s, err := p.Launch(ctx, args...)
	if err != nil {
		return nil, err
	}
	ready := func() bool {
		_, err := s.Call(ctx, http.MethodGet, "/q/health/ready", "", "")
		return err == nil
	}
	if err := s.Await(ready); err != nil {
		s.Kill()
		return nil, fmt.Errorf("start: %w", err)
	}
	return s, nil
}

// Launch is Start without the wait.
func (p Program) Launch(ctx context.Context, args ...string) (*Server, error) {
	if p.Env["MIOT_HTTP_ADDR"] == "" {
		addr, err := freeAddr()
		if err != nil {
			return nil, err
		}
		p.Env = p.Env.With(config.Env{"MIOT_HTTP_ADDR": addr})
	}
	addr := p.Env["MIOT_HTTP_ADDR"]
	s := &Server{
		Program: p, Addr: addr, URL: "http://" + addr, cmd: p.command(ctx, args), exited: make(chan struct{}),
		http: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64}, Timeout: patience},
	}
	s.cmd.Stdout, s.cmd.Stderr = &s.stdout, &s.stderr
	if err := s.cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		s.exit = s.cmd.Wait()
		close(s.exited)
	}()
	return s, nil
}

func freeAddr() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

// Await polls until done is true. It fails if the server exits first.
func (s *Server) Await(done func() bool) error {
	limit := time.After(patience)
	for !done() {
		select {
		case <-s.exited:
			return fmt.Errorf("the server ended (%s):\n%s", s.cmd.ProcessState, s.LogTail())
		case <-limit:
			return fmt.Errorf("still waiting after %s:\n%s", patience, s.LogTail())
		case <-time.After(20 * time.Millisecond):
		}
	}
	return nil
}

// PID is the server's process id.
func (s *Server) PID() int { return s.cmd.Process.Pid }

// Terminate sends SIGTERM and does not wait.
func (s *Server) Terminate() error { return s.cmd.Process.Signal(syscall.SIGTERM) }

// Wait waits for the server to end, and fails unless its exit status is 0.
func (s *Server) Wait() error {
	select {
	case <-s.exited:
	case <-time.After(patience):
		s.Kill()
	}
	s.http.CloseIdleConnections()
	if s.exit != nil {
		return fmt.Errorf("the server ended: %w\n%s", s.exit, s.LogTail())
	}
	return nil
}

// Stop shuts the server down gracefully.
func (s *Server) Stop() error {
	s.http.CloseIdleConnections()
	return errors.Join(s.Terminate(), s.Wait())
}

// Kill sends SIGKILL and waits. It does nothing to a server that has ended.
func (s *Server) Kill() {
	_ = s.cmd.Process.Kill()
	<-s.exited
	s.http.CloseIdleConnections()
}

// Stdout returns what the server has printed so far.
func (s *Server) Stdout() string { return s.stdout.String() }

// Log returns the server's standard error so far.
func (s *Server) Log() string { return s.stderr.String() }

// LogTail returns as much of the log's end as fits in an error.
func (s *Server) LogTail() string { return tail(s.Log()) }

// Memory is a process's resident set in MiB: now, and the most it has been since the start.
type Memory struct{ Now, Peak float64 }

// Memory asks the kernel, and works on Linux only.
func (s *Server) Memory() (Memory, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.cmd.Process.Pid))
	if err != nil {
		return Memory{}, fmt.Errorf("measuring memory needs Linux: %w", err)
	}
	var memory Memory
	for label, into := range map[string]*float64{"VmRSS:": &memory.Now, "VmHWM:": &memory.Peak} {
		_, rest, _ := strings.Cut(string(status), label)
		if _, err := fmt.Sscan(rest, into); err != nil {
			return Memory{}, fmt.Errorf("read %s %w", label, err)
		}
		*into /= 1024
	}
	return memory, nil
}

// CPUTime is what the server has used so far. Like Memory, it works on Linux only.
func (s *Server) CPUTime() (time.Duration, error) {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", s.cmd.Process.Pid))
	if err != nil {
		return 0, fmt.Errorf("measuring CPU time needs Linux: %w", err)
	}
	// After the program's name come 11 other fields, then the user and system times in hundredths of a second.
	var user, system int64
	_, err = fmt.Sscan(strings.Join(strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))[11:13], " "), &user, &system)
	return time.Duration(user+system) * 10 * time.Millisecond, err
}
