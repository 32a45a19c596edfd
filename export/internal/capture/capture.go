// Package capture takes one snapshot. It hands what the archive knew to package gather,
// and writes the verdicts of package decide into a draft.
package capture

import (
	"context"
	"errors"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// ErrStopped means that reading was stopped early, and the draft holds work that is worth saving.
var ErrStopped = errors.New("reading was stopped")

// Job is one snapshot to take.
type Job struct {
	Workspace *workspace.Client // a part's reader gets the client of its own API here
	Archive   *archive.Archive
	Previous  *archive.Snapshot // nil for the first
	Saved     *archive.Snapshot // work to go on from, or nil
	Draft     *draft.Draft
	// SameTenant is true if the customer id proves that Previous is of this tenant.
	SameTenant bool
	Now        func() time.Time
	Progress   func(done, total int)

	// reading ends before the run's own context, so that there is time to save.
	reading context.Context
}

// Take fills the draft with everything but findings. Calls to Workspace end with
// reading; the draft is written under ctx.
func Take(ctx, reading context.Context, job Job) (err error) {
	var stopReading context.CancelFunc
	job.reading, stopReading = context.WithCancel(reading)
	defer stopReading()
	rec := &recorder{
		previous: job.Previous, leaving: map[string]bool{},
		draft: job.Draft, reading: job.reading, hold: job.Draft.Has(archive.Activity)}
	tenant, err := listGroups(ctx, job, rec)
	if err != nil {
		return err
	}
	defer tenant.closeParts()
	rec.out = draft.NewWriter[schema.Change](ctx, job.Draft) // only now, so that a failed listing stores nothing
	for _, stage := range []stage{beforeWalk, afterWalk} {
		for _, part := range Parts() {
			if part.stage != stage || !job.Draft.Has(part.Name) || stage == afterWalk && rec.stopped {
				continue
			}
			job.Workspace, err = job.Workspace.For(ctx, part.API)
			if err != nil {
				return err
			}
			if err := part.read(ctx, job, tenant, rec); err != nil {
				return err
			}
		}
		if stage == beforeWalk {
			if err := walk(ctx, job, tenant, rec); err != nil {
				return err
			}
		}
	}
	job.endReading()
	if rec.stopped {
		return ErrStopped
	}
	return writeGrants(ctx, job, rec.grants)
}

// endReading sets the end of the reading, once.
func (j Job) endReading() {
	if j.Draft.FinishedAt.IsZero() {
		j.Draft.FinishedAt = later(j.Now(), j.Draft.StartedAt)
	}
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}
