package ldap

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"time"

	goldap "github.com/go-ldap/ldap/v3"
)

// converse gives talk a connection of its own, encrypted and bound as the service account.
// None is kept: a bind changes whose connection it is, and logins are rare.
func (d *Directory) converse(ctx context.Context, talk func(*goldap.Conn) (Person, error)) (Person, error) {
	ctx, cancel := context.WithTimeout(ctx, d.timeout)
	defer cancel()
	socket, err := new(net.Dialer).DialContext(ctx, "tcp", d.addr)
	if err != nil {
		return Person{}, fmt.Errorf("reach MIOT_LDAP_URL: %w", err)
	}
	// The client takes no context, so closing its socket is what ends a wait.
	context.AfterFunc(ctx, func() { _ = socket.Close() })

	conn, err := d.encrypt(ctx, socket)
	if err != nil {
		return Person{}, fmt.Errorf("start TLS with MIOT_LDAP_URL: %w", orTimeout(ctx, err))
	}
	defer func() { _ = conn.Close() }()
	if err := d.bindService(conn); err != nil {
		return Person{}, orTimeout(ctx, err)
	}
	person, err := talk(conn)
	return person, orTimeout(ctx, err)
}

func (d *Directory) encrypt(ctx context.Context, socket net.Conn) (*goldap.Conn, error) {
	if !d.startTLS {
		secure := tls.Client(socket, d.tls)
		if err := secure.HandshakeContext(ctx); err != nil {
			return nil, err
		}
		socket = secure
	}
	conn := goldap.NewConn(socket, !d.startTLS)
	conn.SetTimeout(d.timeout)
	conn.Start()
	if d.startTLS {
		if err := conn.StartTLS(d.tls); err != nil {
			_ = conn.Close()
			return nil, err
		}
	}
	return conn, nil
}

// bindService binds anonymously when there is no service account.
func (d *Directory) bindService(conn *goldap.Conn) error {
	request := &goldap.SimpleBindRequest{Username: d.bindDN, Password: d.bindPassword, AllowEmptyPassword: d.bindDN == ""}
	if _, err := conn.SimpleBind(request); err != nil {
		return fmt.Errorf("bind as MIOT_LDAP_BIND_DN: %w", err)
	}
	return nil
}

// orTimeout names the cause of a failure that would otherwise read as a closed connection.
func orTimeout(ctx context.Context, err error) error {
	// The client's own timer can fire a moment before the context's.
	if deadline, _ := ctx.Deadline(); err != nil && (ctx.Err() != nil || !time.Now().Before(deadline)) {
		return fmt.Errorf("gave up waiting for the directory: %w", cmp.Or(ctx.Err(), context.DeadlineExceeded))
	}
	return err
}
