package config

import (
	"log/slog"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
)

// Config holds the settings that belong to no one module. Modules read their own from Env.
type Config struct {
	HTTPAddr       string
	PublicURL      string // no trailing slash
	DataDir        string
	DatabaseURL    string // empty for SQLite
	CORSOrigins    []string
	TrustedProxies []netip.Prefix
	LogLevel       slog.Level
	LogFormat      string // "auto", "json" or "text"
	TLS            TLS
	Limits         Limits
}

// TLS names the certificate and its key. Without them the server speaks plain HTTP.
type TLS struct{ CertFile, KeyFile string }

// Limits are what one caller may ask of one process. Zero is no limit.
type Limits struct{ IngestPerSecond, WebPerSecond, InProgress int64 }

var logLevels = map[string]slog.Level{"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError}

// New reads and checks the settings.
func New(env Env) (Config, error) {
	r := env.Reader()
	c := Config{
		HTTPAddr:       r.String("MIOT_HTTP_ADDR", "127.0.0.1:8180"),
		PublicURL:      strings.TrimRight(r.URL("MIOT_PUBLIC_URL"), "/"),
		DataDir:        r.String("MIOT_DATA_DIR", "./data"),
		DatabaseURL:    strings.TrimSpace(r.Secret("MIOT_DATABASE_URL")),
		CORSOrigins:    origins(r, "MIOT_CORS_ORIGINS"),
		TrustedProxies: networks(r, "MIOT_TRUSTED_PROXIES"),
		LogFormat:      r.Choice("MIOT_LOG_FORMAT", "auto", "json", "text"),
		LogLevel:       logLevels[r.Choice("MIOT_LOG_LEVEL", "info", "debug", "warn", "error")],
		TLS:            tlsFiles(r),
		Limits: Limits{
			IngestPerSecond: r.Int("MIOT_LIMIT_INGEST_PER_SECOND", 50_000, 0),
			WebPerSecond:    r.Int("MIOT_LIMIT_WEB_PER_SECOND", 10_000, 0),
			InProgress:      r.Int("MIOT_LIMIT_IN_PROGRESS", 1024, 0),
		},
	}
	host, port, err := net.SplitHostPort(c.HTTPAddr)
	if _, badPort := strconv.ParseUint(port, 10, 16); err != nil || badPort != nil {
		r.Fail("MIOT_HTTP_ADDR", "%q is not host:port, such as 127.0.0.1:8180 or :8180", c.HTTPAddr)
	}
	if c.PublicURL == "" {
		if host == "" || net.ParseIP(host).IsUnspecified() {
			host = "localhost"
		}
		c.PublicURL = "http://" + net.JoinHostPort(host, port)
		if c.TLS.CertFile != "" {
			c.PublicURL = "https://" + net.JoinHostPort(host, port)
		}
	}
	if u := c.DatabaseURL; u != "" && !strings.HasPrefix(u, "postgres://") && !strings.HasPrefix(u, "postgresql://") {
		r.Fail("MIOT_DATABASE_URL", "must start with postgres://; leave it unset for SQLite")
	}
	return c, r.Err()
}

func tlsFiles(r *Reader) TLS {
	const cert, key = "MIOT_TLS_CERT_FILE", "MIOT_TLS_KEY_FILE"
	files := TLS{CertFile: r.String(cert, ""), KeyFile: r.String(key, "")}
	switch {
	case files.CertFile != "" && files.KeyFile == "":
		r.Fail(key, "must be set, because %s is", cert)
	case files.CertFile == "" && files.KeyFile != "":
		r.Fail(cert, "must be set, because %s is", key)
	}
	return files
}

func origins(r *Reader, name string) []string {
	list := r.List(name, "")
	for i, origin := range list {
		list[i] = strings.TrimRight(origin, "/")
		if u, _ := url.Parse(list[i]); origin != "*" && (!isWebURL(list[i]) || u.Path != "") {
			r.Fail(name, "%q is not an origin such as https://fleet.example.com", origin)
		}
	}
	return list
}

func networks(r *Reader, name string) []netip.Prefix {
	var list []netip.Prefix
	for _, item := range r.List(name, "") {
		if addr, err := netip.ParseAddr(item); err == nil {
			list = append(list, netip.PrefixFrom(addr, addr.BitLen()))
		} else if network, err := netip.ParsePrefix(item); err == nil {
			list = append(list, network)
		} else {
			r.Fail(name, "%q is not an address or a network such as 10.0.0.0/8", item)
		}
	}
	return list
}
