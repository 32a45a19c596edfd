// Package capture takes one snapshot: it reads the tenant group by group, sets
// each beside what the archive knew, and streams rows and changes into a draft.
package capture

import (
	"context"
	"errors"
	"slices"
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
	Workspace *workspace.Client
	Archive   *archive.Archive
	Previous  *archive.Snapshot // nil for the first
	Saved     *archive.Snapshot // work to go on from, or nil
	Draft     *draft.Draft
	// SameTenant is true if the customer id proves that Previous is of this tenant.
	SameTenant bool
	Now        func() time.Time
	Progress   func(done, total int)
}

// run is a Job under way.
type run struct {
	Job
	// reading ends before the run's own context, so that there is time to save.
	reading context.Context
	stopped bool

	plan     []schema.Group // in order of id
	listedAt time.Time      // when every group was last known
	inside   map[string]bool
	changes  *changeLog
}

// Take fills the draft with everything but findings. Calls to Workspace end with
// reading; the draft is written under ctx.
func Take(ctx, reading context.Context, job Job) error {
	reading, stopReading := context.WithCancel(reading)
	defer stopReading()
	r := &run{Job: job, reading: reading}
	if err := r.makePlan(ctx); err != nil {
		return err
	}
	if err := r.recordDomains(ctx); err != nil {
		return err
	}
	r.changes = newChangeLog(ctx, job.Draft)
	if err := r.recordGroups(ctx); err != nil {
		return err
	}
	if job.Draft.Has(archive.Activity) && !r.stopped {
		if err := r.recordActivity(ctx); err != nil {
			return err
		}
	}
	r.finish()
	if r.stopped {
		return ErrStopped
	}
	return nil
}

// finish sets the end of the reading, once.
func (r *run) finish() {
	if r.Draft.FinishedAt.IsZero() {
		r.Draft.FinishedAt = later(r.Now(), r.Draft.StartedAt)
	}
}

// failed notes why a read gave nothing. The group is nil if the read was not about one.
func (r *run) failed(part archive.Part, group *schema.Group, err error) {
	problem := archive.Problem{Part: part, Message: err.Error()}
	_, givenUp := errors.AsType[*givenUpError](err)
	switch {
	case givenUp && slices.Contains(r.Draft.Problems, problem):
		return
	case givenUp:
	case r.reading.Err() != nil && (errors.Is(err, r.reading.Err()) || errors.Is(err, context.Cause(r.reading))):
		r.stopped = true
		return
	case group != nil:
		problem.GroupID, problem.GroupEmail = group.GroupID, group.Email
	}
	r.Draft.Problems = append(r.Draft.Problems, problem)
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
