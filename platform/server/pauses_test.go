package server

import (
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/labstack/echo/v4"
)

type pipeWriter struct {
	http.ResponseWriter
	conn net.Conn
}

func (w pipeWriter) SetReadDeadline(t time.Time) error { return w.conn.SetReadDeadline(t) }

func TestAnUploadMustKeepMoving(t *testing.T) {
	for name, sender := range map[string]struct {
		bytes   int
		pause   time.Duration
		dropped bool
	}{
		"a slow link":                {600, time.Second, false},
		"a link that comes and goes": {64 << 10, 55 * time.Second, false},
		"a long pause":               {1 << 20, 61 * time.Second, true},
		"a byte now and then":        {1, 30 * time.Second, true},
		"a trickle":                  {100, time.Second, true},
	} {
		synctest.Test(t, func(t *testing.T) {
			near, far := net.Pipe()
			done := make(chan struct{})
			go func() {
				defer close(done)
				for range 200 {
					if _, err := far.Write(make([]byte, sender.bytes)); err != nil {
						break
					}
					time.Sleep(sender.pause)
				}
				_ = far.Close()
			}()
			c := echo.New().NewContext(httptest.NewRequest(http.MethodPost, "/", near), pipeWriter{conn: near})
			limitPauses(c)
			_, err := io.Copy(io.Discard, c.Request().Body)
			if errors.Is(err, os.ErrDeadlineExceeded) != sender.dropped {
				t.Errorf("%s: the body ended with %v", name, err)
			}
			_ = near.Close()
			<-done
		})
	}
}
