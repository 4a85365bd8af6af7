package identity

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"strings"
	"time"

	"gorm.io/gorm"

	"modulith/platform/auth"
	"modulith/platform/database"
	"modulith/platform/security"
	"modulith/platform/tenant"
)

// Client is a machine of one organization that trades its secret for m2m tokens.
type Client struct {
	ID     string
	OrgID  int64
	Name   string
	Scopes string
	// SecretHash is a SHA-256. The secret is 32 random bytes, so a slow hash would add nothing but a
	// way for strangers to keep trackers from their tokens.
	SecretHash []byte
	CreatedAt  time.Time
}

// TableName names the table for GORM.
func (Client) TableName() string { return "oauth_clients" }

// Clients stores clients.
type Clients struct {
	db      *database.DB
	tenants *tenant.Directory
	off     bool
}

// NewClients returns the clients in db.
func NewClients(db *database.DB, tenants *tenant.Directory, settings auth.Settings) *Clients {
	return &Clients{db: db, tenants: tenants, off: settings.Outside != nil}
}

// Create makes a client of the context's organization. The secret cannot be read again.
func (c *Clients) Create(ctx context.Context, name string) (Client, string, error) {
	if c.off {
		return Client{}, "", errOutsideIssuer
	}
	secret := security.RandomSecret()
	client := Client{ID: "cl_" + strings.ToLower(rand.Text()), Name: name, Scopes: security.Ingest.String(), SecretHash: digest(secret)}
	err := c.db.Write(ctx, func(ctx context.Context, tx *gorm.DB) error {
		if err := tx.Create(&client).Error; err != nil {
			return err
		}
		return c.tenants.LinkClient(ctx, tenant.From(ctx).Org, client.ID)
	})
	return client, secret, err
}

func (c *Clients) authenticate(ctx context.Context, id, secret string) (Client, bool, error) {
	var client Client
	err := c.db.Read(tenant.Unscoped(ctx)).Where("id = ?", id).Limit(1).Find(&client).Error
	return client, subtle.ConstantTimeCompare(digest(secret), client.SecretHash) == 1, err
}

func digest(secret string) []byte {
	sum := sha256.Sum256([]byte(secret))
	return sum[:]
}
