package capture

import (
	"context"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/auditlog"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// recentPast is the part of the history that newly read events can bear on.
type recentPast struct {
	snapshots []*archive.Snapshot // oldest first
	changes   []schema.Change     // with their actors as known so far
	begins    time.Time           // the start of the oldest snapshot, or of the draft if it is the first
}

// loadRecent reads back past reviseFrom, and further where a change after it has an older `since`.
func loadRecent(ctx context.Context, job Job, held []schema.Change, reviseFrom time.Time) (*recentPast, error) {
	if job.Previous == nil {
		return &recentPast{begins: job.Draft.StartedAt}, nil
	}
	recent := &recentPast{snapshots: []*archive.Snapshot{job.Previous}}
	if err := recent.reachBack(ctx, job.Archive, reviseFrom); err != nil {
		return nil, err
	}
	need := reviseFrom
	oldest := recent.snapshots[0]
	for _, change := range slices.Concat(held, recent.changes) {
		if change.Snapshot > oldest.Number || !oldest.FinishedAt.Before(reviseFrom) {
			need = later(reviseFrom.Add(-workspace.LogRetention), earlier(need, change.Since))
		}
	}
	if oldest.FinishedAt.Before(need) || oldest.Number == 1 {
		return recent, nil
	}
	return recent, recent.reachBack(ctx, job.Archive, need)
}

// snapshotsBefore returns those before one, oldest first, back to one that ended before t. It reads many at a time.
func snapshotsBefore(
	ctx context.Context, a *archive.Archive, oldest *archive.Snapshot, t time.Time,
) (earlier []*archive.Snapshot, err error) {
	reached := func() bool { return oldest.FinishedAt.Before(t) || oldest.Number == 1 }
	for size := 4; !reached(); size *= 2 {
		batch, err := a.Snapshots(ctx, max(1, oldest.Number-size), oldest.Number-1)
		if err != nil {
			return nil, err
		}
		for i := len(batch) - 1; i >= 0 && !reached(); i-- {
			oldest = batch[i]
			earlier = append(earlier, oldest)
		}
	}
	slices.Reverse(earlier)
	return earlier, nil
}

// addInvitations reads further back only if someone has accepted an invitation that the recent past does not have.
func (r *recentPast) addInvitations(ctx context.Context, a *archive.Archive, events *auditlog.Events) error {
	accepted, found := events.FirstUninvited()
	if !found || len(r.snapshots) == 0 {
		return nil
	}
	earlier, err := snapshotsBefore(ctx, a, r.snapshots[0], accepted.Add(-auditlog.InvitationLife))
	if err != nil {
		return err
	}
	for event, err := range archive.RowsAcross[schema.Event](ctx, earlier, auditlog.Names(auditlog.Invited)...) {
		if err != nil {
			return err
		}
		if auditlog.IsInvitation(&event) {
			events.Add(&event)
		}
	}
	return nil
}

// reachBack adds snapshots up to one that ended before t, and reads the changes of all.
func (r *recentPast) reachBack(ctx context.Context, a *archive.Archive, t time.Time) error {
	earlier, err := snapshotsBefore(ctx, a, r.snapshots[0], t)
	if err != nil {
		return err
	}
	r.snapshots = append(earlier, r.snapshots...)
	r.begins = r.snapshots[0].StartedAt
	r.changes = nil
	for change, err := range archive.Changes(ctx, r.snapshots, nil) {
		if err != nil {
			return err
		}
		r.changes = append(r.changes, change)
	}
	return nil
}
