package capture

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/actors"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// overlap is how much of the audit log is read again, and so how late an event may arrive.
const overlap = 72 * time.Hour

// recordActivity stores the new audit events, and uses them to name who made
// this snapshot's changes and those of the snapshots shortly before it.
func (r *run) recordActivity(ctx context.Context) error {
	now := r.Now()
	from, horizon := map[string]time.Time{}, now
	for _, log := range workspace.AuditLogs() {
		from[log] = later(r.Draft.ActivityReadTo[log].Add(-overlap), now.Add(-workspace.LogRetention))
		horizon = earlier(horizon, from[log])
	}
	recent, err := r.loadRecent(ctx, horizon)
	if err != nil {
		return err
	}
	events, err := r.readEvents(ctx, from, now, recent)
	if err != nil || r.stopped {
		return err
	}
	r.finish()
	next, err := r.Draft.Flush(string(archive.Groups), string(archive.Members))
	if err != nil {
		return err
	}
	history := actors.NewHistory(append(recent.snapshots, next), append(recent.changes, r.changes.held...), events)
	for i, change := range r.changes.held {
		r.changes.held[i].Actor, r.changes.held[i].ChangedAt = history.Actor(change)
	}
	revisions := history.Revisions(recent.changes, horizon)
	for i := range revisions {
		revisions[i].Stamp = r.Draft.Stamp()
	}
	transients, err := history.Transients(ctx, horizon)
	if err != nil {
		return err
	}
	for i, change := range transients {
		transients[i].MemberExternal = r.isExternal(&schema.Member{Email: change.MemberEmail})
	}
	return cmp.Or(r.changes.add(transients), r.changes.release(), draft.NewWriter[schema.Attribution](ctx, r.Draft).Write(revisions...))
}

// readEvents stores each event that no snapshot has yet. It returns the old and
// new events that can bear on a change.
func (r *run) readEvents(ctx context.Context, from map[string]time.Time, now time.Time, recent *recentPast) ([]schema.Event, error) {
	var useful []schema.Event
	seen := map[string]bool{}
	note := func(event schema.Event) {
		if seen[event.EventID] = true; !event.EventTime.Before(recent.begins) {
			useful = append(useful, event)
		}
	}
	for event, err := range archive.RowsAcross[schema.Event](ctx, recent.snapshots) {
		if err != nil {
			return nil, err
		}
		note(event)
	}
	out := draft.NewWriter[schema.Event](ctx, r.Draft)
	var writeErr error
	for _, log := range workspace.AuditLogs() {
		err := r.Workspace.Events(r.reading, log, from[log], func(event schema.Event) {
			if !seen[event.EventID] && r.inScope(event) {
				event.Stamp = r.Draft.Stamp()
				note(event)
				writeErr = cmp.Or(writeErr, out.Write(event))
			}
		})
		if workspace.HitsEveryGroup(err) {
			r.failed(archive.Activity, nil, err)
			break
		}
		if err != nil {
			r.failed(archive.Activity, nil, fmt.Errorf("the %s log: %w", log, err))
			continue
		}
		r.Draft.ActivityReadTo[log] = now
	}
	return useful, writeErr
}

// inScope leaves out events about another domain's groups where the archive is of one domain.
func (r *run) inScope(event schema.Event) bool {
	domain := schema.DomainOf(event.GroupKey)
	return r.Draft.Domain == "" || domain == "" || domain == r.Draft.Domain
}
