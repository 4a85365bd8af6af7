package process

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
)

// StatusError is an answer other than 2xx.
type StatusError struct {
	Status        int
	Request, Body string
}

func (e *StatusError) Error() string {
	return fmt.Sprintf("%s: status %d: %.1000s", e.Request, e.Status, e.Body)
}

// Call sends a request and returns the body of a 2xx answer. The bearer token and the body may be empty.
func (s *Server) Call(ctx context.Context, method, path, token, body string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, s.URL+path, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	if body != "" {
		request.Header.Set("Content-Type", "application/json")
	}
	if strings.Contains(token, " ") {
		request.Header.Set("Authorization", token) // it names its own scheme
	} else if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := s.http.Do(request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	answer, err := io.ReadAll(response.Body)
	if response.StatusCode/100 != 2 {
		return nil, &StatusError{Status: response.StatusCode, Request: method + " " + path, Body: string(answer)}
	}
	return answer, err
}

// Fetch is Call with the answer decoded as T.
func Fetch[T any](ctx context.Context, s *Server, method, path, token, body string) (T, error) {
	var value T
	answer, err := s.Call(ctx, method, path, token, body)
	if err != nil {
		return value, err
	}
	if err := json.Unmarshal(answer, &value); err != nil {
		return value, fmt.Errorf("%s %s: %w: %.1000s", method, path, err, answer)
	}
	return value, nil
}

// List reads every page of a telemetry list.
func List[T any](ctx context.Context, s *Server, path, token string) ([]T, error) {
	type page struct {
		Items      []T    `json:"items"`
		NextCursor string `json:"nextCursor"`
	}
	separator := "?"
	if strings.Contains(path, "?") {
		separator = "&"
	}
	var items []T
	for next := path; ; {
		got, err := Fetch[page](ctx, s, http.MethodGet, next, token, "")
		items = append(items, got.Items...)
		if err != nil || got.NextCursor == "" {
			return items, err
		}
		next = path + separator + "cursor=" + url.QueryEscape(got.NextCursor)
	}
}
