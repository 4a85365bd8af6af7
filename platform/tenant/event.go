package tenant

import "context"

// Event is something done to an organization that belongs in its audit log.
type Event struct {
	OrgID                  int64
	Action, Target, Detail string
}

// OnEvent sets the function that is told of each event, inside its transaction. Call it while the application is built.
func (d *Directory) OnEvent(observer func(context.Context, Event) error) { d.observer = observer }

// Record tells of an event in the context's organization. With the identity module off, nothing keeps it.
func (d *Directory) Record(ctx context.Context, action, target, detail string) error {
	return d.observer(ctx, Event{From(ctx).Org.ID, action, target, detail})
}
