package capture

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/auditlog"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/gather"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// recordActivity stores the new audit events, and uses them to name who made
// this snapshot's changes and those of the snapshots shortly before it.
func recordActivity(ctx context.Context, job Job, t *tenant, rec *recorder) error {
	now := job.Now()
	reviseFrom := now
	for _, s := range gather.ToRead(&job.Draft.Manifest, now) {
		reviseFrom = earlier(reviseFrom, s.From)
	}
	recent, err := loadRecent(ctx, job, rec.held, reviseFrom)
	if err != nil {
		return err
	}
	events, err := storeEvents(ctx, job, rec, recent, now)
	if err != nil || rec.stopped {
		return err
	}
	job.endReading()
	next, err := job.Draft.Flush(string(archive.Groups), string(archive.Members), string(archive.Users))
	if err != nil {
		return err
	}
	if err := recent.addInvitations(ctx, job.Archive, events); err != nil {
		return err
	}
	changes := slices.Concat(recent.changes, rec.held)
	explainer, err := newExplainer(ctx, append(recent.snapshots, next), t, changes, events)
	if err != nil {
		return err
	}
	for i := range rec.held {
		explainer.Attribute(&rec.held[i])
	}
	transients, corrections := explainer.Transients(changes, reviseFrom)
	for i, change := range transients {
		transients[i].MemberExternal = t.isExternal(&schema.Member{Email: change.MemberEmail})
	}
	revisions := append(explainer.Revisions(recent.changes, reviseFrom), corrections...)
	for i := range revisions {
		revisions[i].Stamp = job.Draft.Stamp()
	}
	if err := rec.addChanges(transients); err != nil {
		return err
	}
	if err := rec.out.Write(rec.held...); err != nil {
		return err
	}
	return draft.NewWriter[schema.Attribution](ctx, job.Draft).Write(revisions...)
}

// storeEvents stores each event that no snapshot has yet. It returns the old and
// new events that can bear on a change.
func storeEvents(
	ctx context.Context, job Job, rec *recorder, recent *recentPast, now time.Time,
) (useful *auditlog.Events, err error) {
	useful = &auditlog.Events{}
	seen := map[string]bool{}
	note := func(event schema.Event) {
		seen[event.EventID] = true
		if !event.EventTime.Before(recent.begins) || auditlog.IsInvitation(&event) {
			useful.Add(&event)
		}
	}
	for event, err := range archive.RowsAcross[schema.Event](ctx, recent.snapshots) {
		if err != nil {
			return nil, err
		}
		note(event)
	}
	out := draft.NewWriter[schema.Event](ctx, job.Draft)
	problems := gather.Logs(job.reading, job.Workspace, &job.Draft.Manifest, now, func(event schema.Event) {
		// An archive of one domain leaves out the events of another's groups.
		domain := schema.DomainOf(event.GroupKey)
		isInScope := job.Draft.Domain == "" || domain == "" || domain == job.Draft.Domain
		if isInScope && !seen[event.EventID] {
			event.Stamp = job.Draft.Stamp()
			note(event)
			err = cmp.Or(err, out.Write(event))
		}
	})
	for _, problem := range problems {
		rec.addProblem(archive.Activity, nil, problem)
	}
	return useful, err
}

func probeActivity(ctx context.Context, google *workspace.Client, options ProbeOptions) error {
	return google.ProbeActivity(ctx, options.Now)
}
