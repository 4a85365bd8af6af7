package server

import (
	"crypto/tls"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"modulith/platform/clock"
	"modulith/platform/config"
)

const certificateRecheck = time.Minute

// certificate reads its files again now and then, so that a renewal needs no restart.
type certificate struct {
	files config.TLS
	now   clock.Clock
	log   *slog.Logger

	mu      sync.Mutex
	current tls.Certificate
	readAt  time.Time
}

func (s *Server) tlsConfig() (*tls.Config, error) {
	c := &certificate{files: s.Config.TLS, now: s.Now, log: s.Log}
	if err := c.read(); err != nil {
		return nil, fmt.Errorf("MIOT_TLS_CERT_FILE and MIOT_TLS_KEY_FILE: %w", err)
	}
	return &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: c.get}, nil
}

func (c *certificate) read() error {
	pair, err := tls.LoadX509KeyPair(c.files.CertFile, c.files.KeyFile)
	if c.readAt = c.now(); err == nil {
		c.current = pair
	}
	return err
}

func (c *certificate) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.now().Sub(c.readAt) > certificateRecheck {
		if err := c.read(); err != nil {
			c.log.Warn("the TLS certificate could not be read again; the last good one stays in use", "error", err)
		}
	}
	return new(c.current), nil
}
