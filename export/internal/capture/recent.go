package capture

import (
	"context"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// recentPast is the part of the history that newly read events can bear on.
type recentPast struct {
	snapshots []*archive.Snapshot // oldest first
	changes   []schema.Change     // with their actors as known so far
	begins    time.Time
}

// loadRecent reads back past the horizon, and further where a change after it has an older `since`.
func loadRecent(ctx context.Context, job Job, held []schema.Change, horizon time.Time) (*recentPast, error) {
	if job.Previous == nil {
		return &recentPast{begins: job.Draft.StartedAt}, nil
	}
	recent := &recentPast{snapshots: []*archive.Snapshot{job.Previous}}
	if err := recent.reachBack(ctx, job.Archive, horizon); err != nil {
		return nil, err
	}
	need, oldest := horizon, recent.snapshots[0]
	for _, change := range slices.Concat(held, recent.changes) {
		if change.Snapshot > oldest.Number || !oldest.FinishedAt.Before(horizon) {
			need = later(horizon.Add(-workspace.LogRetention), earlier(need, change.Since))
		}
	}
	if oldest.FinishedAt.Before(need) || oldest.Number == 1 {
		return recent, nil
	}
	return recent, recent.reachBack(ctx, job.Archive, need)
}

// reachBack adds snapshots up to one that ended before t, many at a time, and reads the changes of all.
func (r *recentPast) reachBack(ctx context.Context, a *archive.Archive, t time.Time) error {
	reached := func() bool { return r.snapshots[0].FinishedAt.Before(t) || r.snapshots[0].Number == 1 }
	for size := 4; !reached(); size *= 2 {
		batch, err := a.Snapshots(ctx, max(1, r.snapshots[0].Number-size), r.snapshots[0].Number-1)
		if err != nil {
			return err
		}
		for i := len(batch) - 1; i >= 0 && !reached(); i-- {
			r.snapshots = slices.Insert(r.snapshots, 0, batch[i])
		}
	}
	r.begins, r.changes = r.snapshots[0].StartedAt, nil
	for change, err := range archive.Changes(ctx, r.snapshots, nil) {
		if err != nil {
			return err
		}
		r.changes = append(r.changes, change)
	}
	return nil
}
