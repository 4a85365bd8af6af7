package identity

import (
	"context"
	"net/http"
	"strconv"
	"time"

	"gorm.io/gorm"

	"modulith/platform/api"
	"modulith/platform/auth"
	"modulith/platform/clock"
	"modulith/platform/database"
	"modulith/platform/security"
	"modulith/platform/tenant"
)

// auditEvent is one line of an organization's audit log. Its admins read it; nobody edits it. It never holds a secret.
type auditEvent struct {
	ID         int64     `json:"id"`
	OrgID      int64     `json:"-"`
	Action     string    `json:"action"`
	Actor      string    `json:"actor"`
	Target     string    `json:"target"`
	Detail     string    `json:"detail"`
	ClientAddr string    `json:"clientAddr"`
	CreatedAt  time.Time `json:"createdAt"`
}

type auditLog struct {
	db       *database.DB
	tenants  *tenant.Directory
	now      clock.Clock
	deferred chan personEvent
}

type personEvent struct {
	who   *auth.Principal
	event auditEvent
}

func newAuditLog(db *database.DB, tenants *tenant.Directory, now clock.Clock) *auditLog {
	a := &auditLog{db: db, tenants: tenants, now: now, deferred: make(chan personEvent, 1024)}
	tenants.OnEvent(func(ctx context.Context, e tenant.Event) error {
		return a.record(ctx, e.OrgID, a.event(ctx, e.Action, e.Target, e.Detail))
	})
	return a
}

func (a *auditLog) event(ctx context.Context, action, target, detail string) auditEvent {
	e := auditEvent{Action: action, Actor: auth.PrincipalFrom(ctx).Name(), Target: target, Detail: detail, CreatedAt: a.now()}
	if request := api.RequestFrom(ctx); request != nil {
		e.ClientAddr = request.ClientAddr().String()
	}
	return e
}

// note records an event in the context's organization. Inside a transaction it is part of it.
func (a *auditLog) note(ctx context.Context, action, target, detail string) error {
	return a.record(ctx, tenant.From(ctx).Org.ID, a.event(ctx, action, target, detail))
}

func (a *auditLog) record(ctx context.Context, orgID int64, e auditEvent) error {
	e.OrgID = orgID
	return a.db.Write(tenant.Unscoped(ctx), func(_ context.Context, tx *gorm.DB) error { return tx.Create(&e).Error })
}

// notePerson records what happened to a person's own account in each organization they belong to.
func (a *auditLog) notePerson(ctx context.Context, who *auth.Principal, action, detail string) error {
	return a.recordPerson(ctx, personEvent{who, a.event(ctx, action, who.Name(), detail)})
}

func (a *auditLog) recordPerson(ctx context.Context, e personEvent) error {
	memberships, err := a.tenants.Memberships(ctx, e.who)
	for _, m := range memberships {
		if err == nil {
			err = a.record(ctx, m.OrgID, e.event)
		}
	}
	return err
}

// notePersonLater is for failed sign-ins, where the time of a write would tell that the account exists.
// In a flood, those past the queue's length are dropped.
func (a *auditLog) notePersonLater(ctx context.Context, who *auth.Principal, action string) {
	e := a.event(ctx, action, who.Name(), "")
	e.Actor = "unknown"
	select {
	case a.deferred <- personEvent{who, e}:
	default:
	}
}

func (a *auditLog) flush(ctx context.Context) error {
	for range len(a.deferred) {
		if err := a.recordPerson(context.WithoutCancel(ctx), <-a.deferred); err != nil {
			return err
		}
	}
	return nil
}

func (a *auditLog) routes(r *api.Router) {
	api.Handle(r, api.Op{Method: http.MethodGet, Scope: security.OrgWrite, Summary: "Read the audit log, newest first"}, a.list)
}

func (a *auditLog) list(ctx context.Context, in *struct {
	api.Span
	Action string `query:"action"`
	Limit  int    `query:"limit" default:"1000" minimum:"1" maximum:"10000"`
	Cursor int64  `query:"cursor" doc:"The nextCursor of the page before"`
}) (*api.Body[api.Listing[auditEvent]], error) {
	from, to, err := in.Times()
	if err != nil {
		return nil, err
	}
	query := a.db.Read(ctx).Where("created_at >= ? AND created_at < ?", from, to).Where(&auditEvent{Action: in.Action})
	if in.Cursor != 0 {
		query = query.Where("id < ?", in.Cursor)
	}
	var events []auditEvent
	err = query.Order("id DESC").Limit(in.Limit + 1).Find(&events).Error
	return api.Reply(api.Cut(events, in.Limit, func(e auditEvent) string { return strconv.FormatInt(e.ID, 10) }), err)
}
