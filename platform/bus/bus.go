// Package bus carries passing events to every process of an installation: within this one directly, and
// to the others through NATS when that is configured. Nothing is stored, so an event may be missed.
package bus

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"modulith/platform/config"
	"modulith/platform/health"
	"modulith/platform/worker"
)

// Bus is the process's one connection to the others.
type Bus struct {
	// Prefix begins the installation's subjects and stream names, so that several can share a NATS account.
	Prefix string

	url      string
	log      *slog.Logger
	conn     *nats.Conn
	handlers map[string][]func([]byte)
}

var plainWord = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// New reads the settings. The bus connects when its worker starts.
func New(env config.Env, log *slog.Logger) (*Bus, error) {
	r := env.Reader()
	b := &Bus{
		url: strings.TrimSpace(r.Secret("MIOT_NATS_URL")), Prefix: r.String("MIOT_NATS_PREFIX", "modulith"),
		log: log, handlers: map[string][]func([]byte){},
	}
	if b.url != "" && !strings.HasPrefix(b.url, "nats://") && !strings.HasPrefix(b.url, "tls://") {
		r.Fail("MIOT_NATS_URL", "must start with nats:// or tls://; separate several servers with commas")
	}
	if b.url != "" && r.Secret("MIOT_DATABASE_URL") == "" {
		r.Fail("MIOT_NATS_URL", "needs MIOT_DATABASE_URL: processes cannot share a SQLite file")
	}
	if !plainWord.MatchString(b.Prefix) {
		r.Fail("MIOT_NATS_PREFIX", "must be up to 64 letters, digits, - and _")
	}
	return b, r.Err()
}

// Clustered reports whether NATS is configured.
func (b *Bus) Clustered() bool { return b.url != "" }

// Conn is the NATS connection, from start-up on.
func (b *Bus) Conn() *nats.Conn { return b.conn }

// Subscribe has handle called with each event of a topic. Call it from a constructor. handle must not block.
func (b *Bus) Subscribe(topic string, handle func(data []byte)) {
	b.handlers[topic] = append(b.handlers[topic], handle)
}

// Publish sends an event to the topic's subscribers in every process.
func (b *Bus) Publish(topic string, data []byte) {
	b.deliver(topic, data)
	if b.conn != nil {
		if err := b.conn.Publish(b.subject(topic), data); err != nil {
			b.log.Warn("an event did not reach the other processes", "topic", topic, "error", err)
		}
	}
}

func (b *Bus) subject(topic string) string { return b.Prefix + ".events." + topic }

func (b *Bus) deliver(topic string, data []byte) {
	for _, handle := range b.handlers[topic] {
		handle(data)
	}
}

// Worker connects, and from then on reconnects for as long as it takes.
func (b *Bus) Worker() worker.Worker {
	if !b.Clustered() {
		return worker.Worker{Name: "bus"}
	}
	return worker.Worker{Name: "bus", Start: b.connect, Stop: func(context.Context) error {
		b.conn.Close()
		return nil
	}}
}

func (b *Bus) connect(context.Context) (err error) {
	b.conn, err = nats.Connect(b.url, nats.Name("modulith"), nats.NoEcho(), nats.MaxReconnects(-1), nats.ReconnectWait(250*time.Millisecond),
		nats.PingInterval(5*time.Second),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil {
				b.log.Warn("lost the connection to NATS", "error", err)
			}
		}),
		nats.ReconnectHandler(func(*nats.Conn) { b.log.Info("connected to NATS again") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { b.log.Warn("NATS reported a fault", "error", err) }))
	if err != nil {
		// The client's message may quote the address with its password.
		return fmt.Errorf("MIOT_NATS_URL: %s", credentials.ReplaceAllString(err.Error(), "://"))
	}
	all := b.subject("")
	if _, err := b.conn.Subscribe(all+">", func(m *nats.Msg) { b.deliver(strings.TrimPrefix(m.Subject, all), m.Data) }); err != nil {
		b.conn.Close()
		return err
	}
	return b.conn.Flush()
}

var credentials = regexp.MustCompile(`://\S*@`)

// Checks report whether NATS answers.
func (b *Bus) Checks() []health.Check {
	if !b.Clustered() {
		return nil
	}
	return []health.Check{{Name: "nats", Run: func(context.Context) error {
		if !b.conn.IsConnected() {
			return errors.New("not connected")
		}
		return nil
	}}}
}
