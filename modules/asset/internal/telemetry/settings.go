package telemetry

import (
	"context"
	"net/http"

	"gorm.io/gorm"

	"modulith/modules/asset/internal/motion"
	"modulith/platform/api"
	"modulith/platform/security"
)

// TripSettings are the thresholds by which an organization's trips are told. Members read them and admins change them.
type TripSettings struct {
	OrgID int64 `json:"-"`
	motion.Settings
}

// SettingsRoutes registers /settings/trips.
func (r *Reader) SettingsRoutes(router *api.Router) {
	api.Handle(router, get("", "Get the thresholds of trips and stops"), func(ctx context.Context, _ *struct{}) (*api.Body[TripSettings], error) {
		return api.Reply(r.settings(ctx))
	})
	api.Handle(router, api.Op{Method: http.MethodPut, Scope: security.OrgWrite, Summary: "Change the thresholds, for past trips too"}, r.changeSettings)
}

func (r *Reader) settings(ctx context.Context) (TripSettings, error) {
	var stored []TripSettings
	if err := r.db.Read(ctx).Find(&stored).Error; err != nil || len(stored) == 0 {
		return TripSettings{Settings: motion.Defaults}, err
	}
	return stored[0], nil
}

type tripSettingsChange struct {
	MaxSpeedKph   *float64 `json:"maxSpeedKph,omitempty" minimum:"30" maximum:"2000"`
	DriftMeters   *float64 `json:"driftMeters,omitempty" minimum:"5" maximum:"500"`
	MinTripMeters *float64 `json:"minTripMeters,omitempty" minimum:"20" maximum:"5000"`
	StopSeconds   *int64   `json:"stopSeconds,omitempty" minimum:"30" maximum:"3600"`
	GapSeconds    *int64   `json:"gapSeconds,omitempty" minimum:"300" maximum:"21600"`
	UseIgnition   *bool    `json:"useIgnition,omitempty"`
}

func assign[T float64 | int64 | bool](field, value *T) {
	if value != nil {
		*field = *value
	}
}

func (r *Reader) changeSettings(ctx context.Context, in *api.Body[tripSettingsChange]) (*api.Body[TripSettings], error) {
	var s TripSettings
	err := r.tenants.Exclusive(ctx, func(ctx context.Context, tx *gorm.DB) (err error) {
		if s, err = r.settings(ctx); err != nil {
			return err
		}
		assign(&s.MaxSpeedKph, in.Body.MaxSpeedKph)
		assign(&s.DriftMeters, in.Body.DriftMeters)
		assign(&s.MinTripMeters, in.Body.MinTripMeters)
		assign(&s.StopSeconds, in.Body.StopSeconds)
		assign(&s.GapSeconds, in.Body.GapSeconds)
		assign(&s.UseIgnition, in.Body.UseIgnition)
		if err := tx.Where("org_id = ?", s.OrgID).Delete(&TripSettings{}).Error; err != nil {
			return err
		}
		return tx.Create(&s).Error
	})
	return api.Reply(s, err)
}
