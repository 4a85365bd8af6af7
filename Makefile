VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)

# Nothing here needs a C compiler, and tests then share the build's cache.
export CGO_ENABLED := 0

# The linter lives in bin/, outside go.mod, unless this version is already installed.
LINTER_VERSION := 2.15.0
LINTER_DIR := $(CURDIR)/bin/golangci-lint-$(LINTER_VERSION)
lint: export PATH := $(LINTER_DIR):$(PATH):$(shell go env GOPATH)/bin

.PHONY: run build test race lint bench

# Serve a demo organization with moving trucks.
run: build
	bin/modulith demo

build:
	go build -ldflags '-X main.version=$(VERSION)' -o bin/modulith ./cmd/modulith

# Tests use SQLite, or the PostgreSQL database that MIOT_TEST_DATABASE_URL names.
test:
	go test ./...

# The end-to-end tests are left out: the server they run is a separate binary, which the detector cannot see.
race: export CGO_ENABLED := 1
race:
	go test -race $$(go list ./... | grep -v '/e2e$$')

lint:
	@unformatted=$$(gofmt -l $$(go list -f '{{.Dir}}' ./...) | sort -u); \
		if [ -n "$$unformatted" ]; then echo "needs gofmt:"; echo "$$unformatted"; exit 1; fi
	go vet ./...
	@golangci-lint version --short 2>/dev/null | grep -qx '$(LINTER_VERSION)' || \
		GOBIN='$(LINTER_DIR)' go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$(LINTER_VERSION)
	env golangci-lint run ./...

# For example: make bench ARGS='-only ingest -seconds 5'
bench:
	go run ./bench $(ARGS)
