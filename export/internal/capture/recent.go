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
	recent := &recentPast{begins: job.Draft.StartedAt}
	limit, need := horizon.Add(-workspace.LogRetention), horizon
	reach := func(changes []schema.Change) {
		for _, change := range changes {
			need = later(limit, earlier(need, change.Since))
		}
	}
	reach(held)
	for s := job.Previous; s != nil; {
		recent.snapshots, recent.begins = append(recent.snapshots, s), s.StartedAt
		if !s.FinishedAt.Before(horizon) {
			changes, err := archive.ReadAll[schema.Change](ctx, s)
			if err != nil {
				return nil, err
			}
			reach(changes)
		}
		if s.FinishedAt.Before(need) {
			break
		}
		var err error
		if s, err = s.Previous(ctx); err != nil {
			return nil, err
		}
	}
	slices.Reverse(recent.snapshots)
	for change, err := range archive.Changes(ctx, recent.snapshots, nil) {
		if err != nil {
			return nil, err
		}
		recent.changes = append(recent.changes, change)
	}
	return recent, nil
}
