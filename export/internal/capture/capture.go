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
func Take(ctx, reading context.Context, job Job) error {
	reading, stopReading := context.WithCancel(reading)
	defer stopReading()
	job.reading = reading
	rec := newRecorder(job)
	t, err := listGroups(ctx, job, rec)
	if err != nil {
		return err
	}
	defer t.closeParts()
	rec.out = draft.NewWriter[schema.Change](ctx, job.Draft) // only now, so that a failed listing stores nothing
	if err := readParts(ctx, beforeWalk, job, t, rec); err != nil {
		return err
	}
	if err := walk(ctx, job, t, rec); err != nil {
		return err
	}
	if err := readParts(ctx, afterWalk, job, t, rec); err != nil {
		return err
	}
	job.endReading()
	if rec.stopped {
		return ErrStopped
	}
	return writeGrants(ctx, job, rec.grants)
}

// readParts reads the collected parts of one stage.
func readParts(ctx context.Context, when stage, job Job, t *tenant, rec *recorder) error {
	for _, part := range Parts() {
		if part.stage != when || !job.Draft.Has(part.Name) {
			continue
		}
		if when == afterWalk && rec.stopped { // saved work would not keep it
			return nil
		}
		client, err := job.Workspace.For(ctx, part.API)
		if err != nil {
			return err
		}
		job.Workspace = client
		if err := part.read(ctx, job, t, rec); err != nil {
			return err
		}
	}
	return nil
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
