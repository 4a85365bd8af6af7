package load

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http/httputil"
	"slices"
	"strconv"
	"time"
)

// Head is a request's first line and headers, rendered once.
type Head []byte

// NewHead renders a request's head. A header is given as "Name: value".
func NewHead(method, path string, headers ...string) Head {
	head := fmt.Appendf(nil, "%s %s HTTP/1.1\r\nHost: localhost\r\n", method, path)
	for _, header := range headers {
		head = fmt.Appendf(head, "%s\r\n", header)
	}
	return append(head, "Content-Length: "...)
}

// Wrap turns a body into a whole request, in the body's own buffer.
func (h Head) Wrap(body []byte) []byte {
	var space [24]byte
	length := append(strconv.AppendInt(space[:0], int64(len(body)), 10), "\r\n\r\n"...)
	size, offset := len(body), len(h)+len(length)
	request := slices.Grow(body, offset)[:offset+size]
	copy(request[offset:], request[:size])
	copy(request[copy(request, h):], length)
	return request
}

type connection struct {
	socket  net.Conn
	reader  *bufio.Reader
	body    []byte
	release func() bool
}

func dial(ctx context.Context, addr string, deadline time.Time) (*connection, error) {
	socket, err := new(net.Dialer).DialContext(ctx, "tcp", addr)
	if err != nil {
		return nil, err
	}
	release := context.AfterFunc(ctx, func() { _ = socket.Close() })
	return &connection{socket: socket, reader: bufio.NewReader(socket), release: release}, socket.SetDeadline(deadline)
}

func (c *connection) close() {
	c.release()
	_ = c.socket.Close()
}

// exchange sends a request and reads its answer. The body is good until the next call.
func (c *connection) exchange(request []byte) (status int, body []byte, err error) {
	if _, err := c.socket.Write(request); err != nil {
		return 0, nil, err
	}
	line, err := c.reader.ReadSlice('\n')
	if err != nil {
		return 0, nil, err
	}
	code, isHTTP := bytes.CutPrefix(line, []byte("HTTP/1.1 "))
	if status, err = strconv.Atoi(string(code[:min(3, len(code))])); err != nil || !isHTTP {
		return 0, nil, fmt.Errorf("not a status line: %q", line)
	}
	length, chunked, err := c.readHeaders()
	if err != nil {
		return 0, nil, err
	}
	if chunked {
		if body, err = io.ReadAll(httputil.NewChunkedReader(c.reader)); err == nil {
			_, _, err = c.readHeaders() // the trailer
		}
		return status, body, err
	}
	c.body = slices.Grow(c.body[:0], length)[:length]
	_, err = io.ReadFull(c.reader, c.body)
	return status, c.body, err
}

// readHeaders relies on the spelling of Go's server, the only kind that is measured.
func (c *connection) readHeaders() (length int, chunked bool, err error) {
	for {
		line, err := c.reader.ReadSlice('\n')
		if err != nil || len(line) <= len("\r\n") {
			return length, chunked, err
		}
		if value, found := bytes.CutPrefix(line, []byte("Content-Length: ")); found {
			if length, err = strconv.Atoi(string(bytes.TrimSpace(value))); err != nil {
				return 0, false, err
			}
		}
		chunked = chunked || bytes.HasPrefix(line, []byte("Transfer-Encoding: chunked"))
	}
}
