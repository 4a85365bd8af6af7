package replay

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode"

	"modulith/platform/auth"
)

const (
	batchPath      = "/api/v1/asset/track/batch"
	requestTimeout = 2 * time.Minute
	firstBackoff   = 250 * time.Millisecond
	longestBackoff = 30 * time.Second
	// longestRetryAfter is the most that a person at a terminal is made to wait.
	longestRetryAfter = 5 * time.Minute
	longestAnswer     = 16 << 20
)

var errTooLarge = errors.New("the report is too large for the server")

// client posts batches to one server.
type client struct {
	http          *http.Client
	endpoint      string
	authorization string
	retries       uint
	console       console
}

// batchAnswer is the server's account of one batch.
type batchAnswer struct {
	Accepted   int `json:"accepted"`
	Duplicates int `json:"duplicates"`
	Rejected   []struct {
		Index  int               `json:"index"`
		Errors map[string]string `json:"errors"`
	} `json:"rejected"`
}

// passingError is a failure that another attempt may get past.
type passingError struct {
	error
	retryAfter time.Duration
}

func newClient(base, token string, retries uint, con console) (*client, error) {
	address, err := url.Parse(strings.TrimSpace(base))
	if err != nil || address.Host == "" || (address.Scheme != "http" && address.Scheme != "https") {
		return nil, fmt.Errorf("--url: %q is not an address such as http://127.0.0.1:8180", base)
	}
	// People paste the endpoint as often as the base.
	prefix := strings.TrimRight(address.Path, "/")
	for _, tail := range []string{"/batch", "/asset/track", "/api/v1"} {
		prefix = strings.TrimSuffix(prefix, tail)
	}
	address.Path, address.RawPath = prefix+batchPath, ""

	token = strings.TrimPrefix(strings.TrimPrefix(strings.TrimSpace(token), "Bearer "), "ApiKey ")
	if token == "" || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r >= unicode.MaxASCII }) {
		return nil, errors.New("--token (or MIOT_TOKEN) must hold the token alone, on one line")
	}
	scheme := "Bearer "
	if strings.HasPrefix(token, auth.APIKeyPrefix) {
		scheme = "ApiKey "
	}
	return &client{
		endpoint: address.String(), authorization: scheme + token, retries: retries, console: con,
		http: &http.Client{
			Timeout: requestTimeout,
			// Following a redirect would turn the POST into a GET, or hand the token on.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}, nil
}

// post may repeat a batch whose answer was lost, since the server stores a repeat once.
func (c *client) post(ctx context.Context, batch []row) (batchAnswer, error) {
	var body []byte
	for _, r := range batch {
		body = append(append(body, r.report...), '\n')
	}
	backoff := firstBackoff
	for attempt := uint(0); ; attempt++ {
		answer, err := c.attempt(ctx, body, len(batch))
		passing, mayPass := errors.AsType[passingError](err)
		switch {
		case !mayPass:
			return answer, err
		case ctx.Err() != nil:
			return answer, ctx.Err()
		case attempt == c.retries:
			return answer, fmt.Errorf("%w (attempts: %d)", err, attempt+1)
		case passing.retryAfter > longestRetryAfter:
			return answer, fmt.Errorf("%w; it asks to wait %s", err, passing.retryAfter)
		}
		pause := max(backoff, passing.retryAfter)
		c.console.note(fmt.Sprintf("Trying again in %s: %v", pause, err))
		if err := c.console.wait(ctx, pause); err != nil {
			return answer, err
		}
		backoff = min(2*backoff, longestBackoff)
	}
}

func (c *client) attempt(ctx context.Context, body []byte, sent int) (batchAnswer, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.endpoint, bytes.NewReader(body))
	if err != nil {
		return batchAnswer{}, err
	}
	request.Header.Set("Authorization", c.authorization)
	request.Header.Set("Content-Type", "application/x-ndjson")
	response, err := c.http.Do(request)
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted || errors.Is(err, http.ErrSchemeMismatch) {
		return batchAnswer{}, err
	}
	if err != nil {
		return batchAnswer{}, passingError{error: err}
	}
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(io.LimitReader(response.Body, longestAnswer))
	if response.StatusCode != http.StatusOK {
		return batchAnswer{}, refusal(response, text)
	}
	if err != nil {
		return batchAnswer{}, passingError{error: fmt.Errorf("read the answer: %w", err)}
	}
	var answer batchAnswer
	if json.Unmarshal(text, &answer) != nil || !answer.accountsFor(sent) {
		return batchAnswer{}, fmt.Errorf("the answer from %s does not account for the %d reports sent; check --url", request.URL.Redacted(), sent)
	}
	return answer, nil
}

func (a batchAnswer) accountsFor(sent int) bool {
	for _, rejected := range a.Rejected {
		if rejected.Index < 0 || rejected.Index >= sent {
			return false
		}
	}
	return a.Accepted+a.Duplicates+len(a.Rejected) == sent
}

func refusal(response *http.Response, body []byte) error {
	message := "the server answered " + response.Status
	var explained struct{ Code, Message string }
	if json.Unmarshal(body, &explained) == nil && explained.Message != "" {
		message += ": " + oneLine(explained.Message)
		if explained.Code != "" {
			message += " (" + oneLine(explained.Code) + ")"
		}
	}
	switch response.StatusCode {
	case http.StatusTooManyRequests, http.StatusServiceUnavailable, http.StatusBadGateway, http.StatusGatewayTimeout:
		return passingError{errors.New(message), retryAfter(response.Header)}
	case http.StatusRequestEntityTooLarge:
		return errTooLarge
	case http.StatusNotFound, http.StatusMethodNotAllowed:
		message += "; check --url, which led to " + response.Request.URL.Redacted()
	}
	if location := response.Header.Get("Location"); location != "" {
		message += "; it redirects to " + location + ", so check --url"
	}
	return errors.New(message)
}

// retryAfter measures a date against the server's own clock, which may differ from ours.
func retryAfter(header http.Header) time.Duration {
	value := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	until, err := http.ParseTime(value)
	if err != nil {
		return 0
	}
	if now, err := http.ParseTime(header.Get("Date")); err == nil {
		return until.Sub(now)
	}
	return time.Until(until)
}

func wait(ctx context.Context, pause time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(pause):
		return nil
	}
}
