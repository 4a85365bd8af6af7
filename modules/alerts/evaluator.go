package alerts

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"gorm.io/gorm"

	"modulith/modules/asset"
	"modulith/platform/tenant"
)

const (
	pollInterval = 100 * time.Millisecond
	// replanInterval is how often changes to rules are looked for while no reports arrive.
	replanInterval = time.Second
)

// errStale means that what the evaluator holds is no longer what the database says, so it starts from there again.
var errStale = errors.New("the stored alert state was changed by another")

// evaluator reads the feed of reports and raises alerts. It works in memory; checkpoint.go makes that durable.
// After any error it is thrown away.
type evaluator struct {
	*service
	saved    checkpoint
	position int64
	orgs     map[int64]*watched
	owners   map[int64]int64 // by client key; a linked client never changes hands

	plannedAt, savedAt time.Time
	saveTook           time.Duration
}

// evaluate runs until ctx ends or something fails.
func (s *service) evaluate(ctx context.Context) error {
	e := &evaluator{service: s, orgs: map[int64]*watched{}, owners: map[int64]int64{}}
	if err := s.db.Read(ctx).Take(&e.saved).Error; err != nil {
		return err
	}
	e.position = e.saved.FeedPosition
	for ctx.Err() == nil {
		if err := e.catchUp(ctx); err != nil {
			return err
		}
		pause(ctx, pollInterval)
	}
	return nil
}

// catchUp evaluates what the feed holds now. Rules are read after the feed's end is, so a report
// that was sent after a rule was made is never judged without it.
func (e *evaluator) catchUp(ctx context.Context) error {
	end, err := e.feed.End(ctx)
	if err != nil {
		return err
	}
	if end > e.position || time.Since(e.plannedAt) >= replanInterval {
		if err := e.refresh(ctx); err != nil {
			return err
		}
	}
	if len(e.orgs) == 0 {
		e.position = max(e.position, end)
	}
	for e.position < end {
		arrivals, position, err := e.feed.Read(ctx, e.position)
		if err != nil || position == e.position {
			return err
		}
		if position > end || time.Since(e.plannedAt) >= replanInterval {
			if err := e.refresh(ctx); err != nil {
				return err
			}
		}
		if err := e.observeAll(ctx, arrivals); err != nil {
			return err
		}
		e.position = position
		if err := e.saveIfDue(ctx); err != nil {
			return err
		}
	}
	return e.saveIfDue(ctx)
}

// observeAll goes by the reports' time, since a tracker may empty its buffer newest first.
func (e *evaluator) observeAll(ctx context.Context, arrivals []asset.Arrival) error {
	type turn struct {
		at      int64
		org     *watched
		arrival *asset.Arrival
	}
	turns, unlinked := make([]turn, 0, len(arrivals)), map[int64]bool{}
	for i := range arrivals {
		key := arrivals[i].ClientKey
		if e.owners[key] == 0 && !unlinked[key] {
			owner, err := e.tenants.ClientOwner(ctx, key)
			if err != nil {
				return err
			}
			e.owners[key], unlinked[key] = owner, owner == 0
		}
		if w := e.orgs[e.owners[key]]; w != nil && w.erased[arrivals[i].AssetID] <= e.position {
			turns = append(turns, turn{arrivals[i].At, w, &arrivals[i]})
		}
	}
	slices.SortStableFunc(turns, func(a, b turn) int { return cmp.Compare(a.at, b.at) })
	for _, t := range turns {
		t.org.observe(t.arrival)
	}
	e.evaluated.Add(float64(len(turns)))
	return nil
}

// refresh brings the organizations in step with their rules and geofences.
func (e *evaluator) refresh(ctx context.Context) error {
	e.plannedAt = time.Now()
	var setups []setup
	if err := e.db.Read(tenant.Unscoped(ctx)).Where("active").Find(&setups).Error; err != nil {
		return err
	}
	ids := make([]int64, len(setups))
	for i, current := range setups {
		ids[i] = current.OrgID
	}
	using, err := e.orgsUsingAlerts(ctx, ids)
	if err != nil {
		return err
	}
	orgs := make(map[int64]*watched, len(using))
	for _, current := range setups {
		if org, ok := using[current.OrgID]; ok {
			if orgs[org.ID], err = e.upToDate(e.db.Read(tenant.Within(ctx, org)), org, current); err != nil {
				return err
			}
		}
	}
	e.orgs = orgs
	return nil
}

func (e *evaluator) upToDate(query *gorm.DB, org tenant.Organization, current setup) (_ *watched, err error) {
	w := e.orgs[org.ID]
	switch {
	case w != nil && w.setup == current:
		return w, nil
	case w != nil && w.setup.Epoch != current.Epoch && w.unsaved():
		return nil, errStale
	case w == nil || w.setup.Epoch != current.Epoch:
		w = &watched{org: org}
		if w.states, err = loadStates(query); err != nil {
			return nil, err
		}
		if w.erased, err = loadErasures(query); err != nil {
			return nil, err
		}
	}
	w.setup = current
	return w, w.replan(query, e.now().UnixMilli())
}

// orgsUsingAlerts returns, of the organizations with ids, those whose owners have not switched this module off.
func (s *service) orgsUsingAlerts(ctx context.Context, ids []int64) (map[int64]tenant.Organization, error) {
	using := map[int64]tenant.Organization{}
	return using, eachWith(s.db.Read(ctx), "id", ids, func(org tenant.Organization) error {
		if org.Uses(moduleName) {
			using[org.ID] = org
		}
		return nil
	})
}
