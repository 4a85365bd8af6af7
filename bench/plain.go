package main

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/glebarez/sqlite"
	"github.com/golang-jwt/jwt/v5"
	"github.com/labstack/echo/v4"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"modulith/bench/internal/harness"
	"modulith/platform/apptest/process"
	"modulith/platform/config"
	"modulith/platform/database"
)

func init() { harness.RegisterBaseline("plain", plainRoutes) }

// plain measures the way most services would take a report: verify, decode, db.Create.
func plain(b *harness.Bench, engine harness.Engine) *harness.Variant {
	return &harness.Variant{Name: "plain way, " + engine.Name, Run: func(ctx context.Context) (harness.Sample, error) {
		return b.Baseline(ctx, "plain", engine, func(server *process.Server) (harness.Sample, error) {
			token, err := baselineToken()
			if err != nil {
				return nil, err
			}
			fleet := harness.NewFleet()
			sample, err := harness.Load(ctx, server, b.Plan(server, fleet.Reports(harness.Track(token))))
			if err != nil {
				return nil, err
			}
			stored, err := process.Fetch[int](ctx, server, http.MethodGet, "/count", "", "")
			if err == nil && stored != fleet.Sent() {
				err = fmt.Errorf("%d reports were acknowledged and %d are stored", fleet.Sent(), stored)
			}
			return sample, err
		})
	}}
}

// plainReport has the one index that reading an asset's history needs. No latest state is kept, which favours this baseline.
type plainReport struct {
	ID        int64     `json:"-"`
	Client    string    `json:"-" gorm:"index:history"`
	AssetID   string    `json:"asset_id" gorm:"index:history"`
	Timestamp time.Time `json:"timestamp" gorm:"index:history"`
	GPS       struct {
		Latitude, Longitude, Altitude, Speed, Heading float64
		Satellites                                    int
	} `json:"gps" gorm:"embedded"`
}

func plainRoutes(ctx context.Context, e *echo.Echo, cfg config.Config) error {
	db, err := openPlain(ctx, cfg)
	if err != nil {
		return err
	}
	parser := jwt.NewParser(jwt.WithValidMethods([]string{"HS256"}), jwt.WithExpirationRequired(),
		jwt.WithIssuer(baselineIssuer), jwt.WithAudience(baselineAudience))
	key := func(*jwt.Token) (any, error) { return []byte(baselineSecret), nil }

	e.POST(harness.TrackPath, func(c echo.Context) error {
		var claims machineClaims
		if _, err := parser.ParseWithClaims(strings.TrimPrefix(c.Request().Header.Get("Authorization"), "Bearer "), &claims, key); err != nil {
			return echo.ErrUnauthorized
		}
		report := plainReport{Client: claims.Client}
		if err := c.Bind(&report); err != nil {
			return err
		}
		if err := db.Create(&report).Error; err != nil {
			return echo.NewHTTPError(http.StatusInternalServerError, err.Error())
		}
		return c.JSONBlob(http.StatusOK, success)
	})
	e.GET("/count", func(c echo.Context) error {
		var count int64
		if err := db.Model(&plainReport{}).Count(&count).Error; err != nil {
			return err
		}
		return c.JSON(http.StatusOK, count)
	})
	return nil
}

// openPlain takes the product's own connections, so the driver, the pool and the durability are the same,
// and adds the two settings that GORM's guide gives for speed.
func openPlain(ctx context.Context, cfg config.Config) (*gorm.DB, error) {
	pools, err := database.Open(ctx, cfg)
	if err != nil {
		return nil, err
	}
	var dialector gorm.Dialector = sqlite.Dialector{Conn: pools.Writer}
	if pools.Dialect == database.Postgres {
		dialector = postgres.New(postgres.Config{Conn: pools.Writer})
	}
	db, err := gorm.Open(dialector, &gorm.Config{SkipDefaultTransaction: true, Logger: logger.Discard})
	if err != nil {
		return nil, err
	}
	return db.Session(&gorm.Session{PrepareStmt: true}), db.AutoMigrate(&plainReport{})
}
