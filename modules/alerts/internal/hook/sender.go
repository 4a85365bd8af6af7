// Package hook posts messages in the Standard Webhooks format, to permitted addresses only.
package hook

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"syscall"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"modulith/platform/config"
)

// Timeout bounds one attempt, from looking the name up to the end of the answer.
const Timeout = 15 * time.Second

const allowVariable = "MIOT_WEBHOOK_ALLOWED_NETWORKS"

// The address is left out: what an internal name resolves to is not for a tenant to learn.
var errRefused = errors.New("the target is a private, loopback or link-local address; the operator can allow it in " + allowVariable)

// Sender makes the requests.
type Sender struct{ client *http.Client }

// NewSender reads which networks the operator allows.
func NewSender(env config.Env) (*Sender, error) {
	r := env.Reader()
	var allowed []netip.Prefix
	for _, text := range r.List(allowVariable, "") {
		if network, err := netip.ParsePrefix(text); err == nil {
			allowed = append(allowed, network)
		} else if addr, err := netip.ParseAddr(text); err == nil {
			allowed = append(allowed, netip.PrefixFrom(addr, addr.BitLen()))
		} else {
			r.Fail(allowVariable, "%q is not an address or a network such as 10.1.0.0/16", text)
		}
	}
	// The check sees the address that is about to be dialled, so a name cannot change its meaning afterwards.
	dialer := &net.Dialer{Control: func(_, address string, _ syscall.RawConn) error {
		if target, err := netip.ParseAddrPort(address); err != nil || !Permitted(target.Addr(), allowed) {
			return errRefused
		}
		return nil
	}}
	return &Sender{client: &http.Client{
		Timeout: Timeout,
		// No proxy is used: it would connect in the guard's place.
		Transport:     &http.Transport{DialContext: dialer.DialContext, IdleConnTimeout: 30 * time.Second, MaxIdleConns: 64, MaxResponseHeaderBytes: 64 << 10},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}, r.Err()
}

// Close drops idle connections.
func (s *Sender) Close() { s.client.CloseIdleConnections() }

// Message is one attempt's content. ID is the same in every attempt.
type Message struct {
	URL, ID         string
	Secret, Payload []byte
	At              time.Time
}

// Answer is what the receiver said. Status is 0 if it said nothing.
type Answer struct {
	Status     int
	RetryAfter time.Duration
}

// Send signs and posts a message. It fails unless the answer is 2xx, with an error fit for the delivery log.
func (s *Sender) Send(ctx context.Context, m Message) (Answer, error) {
	signer, err := standardwebhooks.NewWebhookRaw(m.Secret)
	if err != nil {
		return Answer{}, err
	}
	signature, err := signer.Sign(m.ID, m.At, m.Payload)
	if err != nil {
		return Answer{}, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, m.URL, bytes.NewReader(m.Payload))
	if err != nil {
		return Answer{}, explain(err)
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "Modulith")
	request.Header.Set(standardwebhooks.HeaderWebhookID, m.ID)
	request.Header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(m.At.Unix(), 10))
	request.Header.Set(standardwebhooks.HeaderWebhookSignature, signature)
	response, err := s.client.Do(request)
	if err != nil {
		return Answer{}, explain(err)
	}
	_, _ = io.CopyN(io.Discard, response.Body, 4<<10) // so that the connection can be used again
	_ = response.Body.Close()

	seconds, _ := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 32)
	answer := Answer{Status: response.StatusCode, RetryAfter: time.Duration(seconds) * time.Second}
	switch answer.Status / 100 {
	case 2:
		return answer, nil
	case 3:
		return answer, fmt.Errorf("answered %d; redirects are not followed, so give the final URL", answer.Status)
	}
	return answer, fmt.Errorf("answered %d", answer.Status)
}

// explain leaves out the URL, which may hold a token, and the addresses of this side's network.
func explain(err error) error {
	if failure, ok := errors.AsType[*net.DNSError](err); ok {
		return fmt.Errorf("the name %s could not be looked up", failure.Name)
	}
	if failure, ok := errors.AsType[*url.Error](err); ok {
		if failure.Timeout() {
			return fmt.Errorf("no answer within %s", Timeout)
		}
		err = failure.Err
	}
	if failure, ok := errors.AsType[*net.OpError](err); ok {
		err = failure.Err
	}
	return fmt.Errorf("%.200s", err.Error())
}
