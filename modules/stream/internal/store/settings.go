package store

import (
	"strings"
	"time"

	"modulith/platform/config"
)

// Settings bounds what is kept. A quota of 0 is no limit.
type Settings struct {
	FrameRetention, EventRetention time.Duration
	Quota                          int64
	// OrgQuotas replaces Quota for the organizations that it names by slug.
	OrgQuotas map[string]int64
}

// NewSettings reads and checks the settings.
func NewSettings(env config.Env) (Settings, error) {
	r := env.Reader()
	s := Settings{
		FrameRetention: r.Duration("MIOT_STREAM_FRAME_RETENTION", 24*time.Hour),
		EventRetention: r.Duration("MIOT_STREAM_EVENT_RETENTION", 90*24*time.Hour),
		Quota:          r.Bytes("MIOT_STREAM_QUOTA", 50<<30),
		OrgQuotas:      map[string]int64{},
	}
	for _, item := range r.List("MIOT_STREAM_ORG_QUOTAS", "") {
		slug, size, _ := strings.Cut(item, "=")
		quota, err := config.ParseBytes(size)
		if slug = strings.ToLower(strings.TrimSpace(slug)); err != nil || slug == "" {
			r.Fail("MIOT_STREAM_ORG_QUOTAS", "%q is not an organization and a size, such as acme=200GiB", item)
		}
		s.OrgQuotas[slug] = quota
	}
	return s, r.Err()
}
