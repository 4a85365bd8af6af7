// Package e2e tests the built binary from outside: by its command line, over HTTP, and with signals.
package e2e
