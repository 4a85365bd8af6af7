package drivers

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"gorm.io/gorm"

	"modulith/platform/api"
	"modulith/platform/auth"
	"modulith/platform/database"
	"modulith/platform/security"
)

// Inspection is a driver's check of their truck before a trip. One with a defect or a failed item
// is open until a manager resolves it. Nobody can change what the driver reported.
type Inspection struct {
	ID         int64       `json:"id"`
	OrgID      int64       `json:"-"`
	DriverID   int64       `json:"driverId"`
	TruckID    int64       `json:"truckId"`
	OdometerKm *float64    `json:"odometerKm"`
	Checklist  []CheckItem `json:"checklist" gorm:"serializer:json"`
	Defects    []string    `json:"defects" gorm:"serializer:json"`
	Status     string      `json:"status" enum:"PASSED,OPEN,RESOLVED"`
	Resolution string      `json:"resolution"`
	ResolvedBy string      `json:"resolvedBy"`
	ResolvedAt *time.Time  `json:"resolvedAt"`
	CreatedAt  time.Time   `json:"createdAt"`

	DriverName string `json:"driverName" gorm:"-"`
	TruckPlate string `json:"truckPlate" gorm:"-"`
}

// CheckItem is one line of a checklist. Fleets choose their own items.
type CheckItem struct {
	Item string `json:"item" minLength:"1" maxLength:"100" example:"brakes"`
	OK   bool   `json:"ok"`
}

const (
	inspectionPassed   = "PASSED"
	inspectionOpen     = "OPEN"
	inspectionResolved = "RESOLVED"

	// inspectionLead is how long before an assignment starts its truck may be inspected.
	inspectionLead = 2 * time.Hour
)

func (r *roster) inspectionRoutes(router *api.Router) {
	api.Handle(router, api.Op{Method: http.MethodGet, Scope: security.DriversRead, Summary: "List inspections"}, r.listInspections)
	api.Handle(router, api.Op{Method: http.MethodPost, Path: "/{id}/resolve", Scope: security.DriversWrite, Summary: "Resolve an open inspection"}, r.resolveInspection)
}

type newInspection struct {
	OdometerKm *float64    `json:"odometerKm,omitempty" minimum:"0" maximum:"100000000"`
	Checklist  []CheckItem `json:"checklist" minItems:"1" maxItems:"100"`
	Defects    []string    `json:"defects,omitempty" maxItems:"50" doc:"Each in up to 1,000 characters"`
}

func (r *roster) inspect(ctx context.Context, me Driver, in *api.Body[newInspection]) (*api.Body[Inspection], error) {
	now := r.now()
	i := Inspection{DriverID: me.ID, OdometerKm: in.Body.OdometerKm, Checklist: in.Body.Checklist, Defects: []string{}, Status: inspectionPassed, CreatedAt: now}
	if len(i.Checklist) == 0 {
		return nil, api.Invalid("checklist", "needs at least one item")
	}
	for _, defect := range in.Body.Defects {
		if defect = strings.TrimSpace(defect); len([]rune(defect)) > 1000 {
			return nil, api.Invalid("defects", "each must be at most 1,000 characters")
		} else if defect != "" {
			i.Defects = append(i.Defects, defect)
		}
	}
	if len(i.Defects) > 0 || slices.ContainsFunc(i.Checklist, func(c CheckItem) bool { return !c.OK }) {
		i.Status = inspectionOpen
	}
	err := r.db.Write(ctx, func(_ context.Context, tx *gorm.DB) error {
		var a Assignment
		err := overlapping(tx, now, new(now.Add(inspectionLead))).Where("driver_id = ?", me.ID).Order("starts_at").Take(&a).Error
		if errors.Is(err, gorm.ErrRecordNotFound) {
			return api.Conflict("you have no truck to inspect: no assignment is running or starts within 2 hours")
		} else if err != nil {
			return err
		}
		i.TruckID = a.TruckID
		return tx.Create(&i).Error
	})
	return r.namedInspection(ctx, i, err)
}

func (r *roster) myInspections(ctx context.Context, me Driver, in *api.Paging) (*api.Page[Inspection], error) {
	return r.pageOfInspections(ctx, Inspection{DriverID: me.ID}, *in)
}

func (r *roster) listInspections(ctx context.Context, in *struct {
	api.Paging
	Status   string `query:"status" enum:"PASSED,OPEN,RESOLVED"`
	DriverID int64  `query:"driverId"`
	TruckID  int64  `query:"truckId"`
}) (*api.Page[Inspection], error) {
	return r.pageOfInspections(ctx, Inspection{Status: in.Status, DriverID: in.DriverID, TruckID: in.TruckID}, in.Paging)
}

func (r *roster) pageOfInspections(ctx context.Context, filter Inspection, paging api.Paging) (*api.Page[Inspection], error) {
	page, err := api.List[Inspection](r.db.Read(ctx).Model(&Inspection{}).Where(&filter).Order("id DESC"), paging)
	if err != nil {
		return nil, err
	}
	return page, r.nameInspections(ctx, page.Body)
}

type inspectionResolution struct {
	Resolution string `json:"resolution" minLength:"1" maxLength:"2000" doc:"What was done about it"`
}

func (r *roster) resolveInspection(ctx context.Context, in *struct {
	api.ByID
	Body inspectionResolution
}) (*api.Body[Inspection], error) {
	var i Inspection
	err := r.db.Write(ctx, func(ctx context.Context, tx *gorm.DB) error {
		if err := tx.Clauses(database.ForUpdate).Where("id = ?", in.ID).Take(&i).Error; errors.Is(err, gorm.ErrRecordNotFound) {
			return api.NotFound("there is no inspection %d", in.ID)
		} else if err != nil {
			return err
		} else if i.Status != inspectionOpen {
			return api.Conflict("inspection %d is %s, not open", i.ID, strings.ToLower(i.Status))
		}
		i.Status, i.Resolution, i.ResolvedBy, i.ResolvedAt = inspectionResolved, in.Body.Resolution, auth.PrincipalFrom(ctx).Name(), new(r.now())
		return tx.Save(&i).Error
	})
	return r.namedInspection(ctx, i, err)
}

func (r *roster) namedInspection(ctx context.Context, i Inspection, err error) (*api.Body[Inspection], error) {
	one := []Inspection{i}
	if err == nil {
		err = r.nameInspections(ctx, one)
	}
	return api.Reply(one[0], err)
}

func (r *roster) nameInspections(ctx context.Context, list []Inspection) error {
	pairs := make([]Assignment, len(list))
	for n, i := range list {
		pairs[n] = Assignment{DriverID: i.DriverID, TruckID: i.TruckID}
	}
	err := r.describe(ctx, pairs)
	for n, pair := range pairs {
		list[n].DriverName, list[n].TruckPlate = pair.DriverName, pair.TruckPlate
	}
	return err
}
