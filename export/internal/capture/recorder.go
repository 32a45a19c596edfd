package capture

import (
	"context"
	"errors"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/decide"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/gather"
	"github.com/groupsnap/groupsnap/schema"
)

// recorder takes a draft's changes and problems. It writes changes at once, or,
// where the audit log is collected, holds them until their actors are known.
type recorder struct {
	draft   *draft.Draft
	reading context.Context
	stopped bool // a read was cut off, so the draft can only be saved

	out   *draft.Writer[schema.Change]
	count int             // the number of the last change
	held  []schema.Change // numbered, and not yet written; recordActivity writes them

	previous *archive.Snapshot // nil for the first
	leaving  map[string]bool   // by id: the groups that may just have been deleted

	grants []schema.Grant // of every source so far; they share one table
}

func newRecorder(job Job) *recorder {
	return &recorder{draft: job.Draft, reading: job.reading, previous: job.Previous, leaving: map[string]bool{}}
}

func (r *recorder) addChanges(changes []schema.Change) error {
	for i := range changes {
		r.count++
		changes[i].Stamp = r.draft.Stamp()
		changes[i].ChangeNumber = r.count
	}
	if r.draft.Has(archive.Activity) {
		r.held = append(r.held, changes...)
		return nil
	}
	return r.out.Write(changes...)
}

// addProblem notes why a read gave nothing, or too little. The group is nil if the read was not about one.
// A read that the end of the reading cut off is no problem: it sets stopped.
func (r *recorder) addProblem(part archive.Part, group *schema.Group, err error) {
	if r.isCutOff(err) {
		r.stopped = true
		return
	}
	problem := archive.Problem{Part: part, Message: err.Error()}
	_, givenUp := errors.AsType[*gather.GivenUpError](err)
	if group == nil || givenUp {
		if !slices.Contains(r.draft.Problems, problem) {
			r.draft.Problems = append(r.draft.Problems, problem)
		}
		return
	}
	problem.GroupID = group.GroupID
	problem.GroupEmail = group.Email
	// A listing that lags behind a deletion needs no alarm, unless it did so in the last run too.
	if errors.Is(err, decide.ErrListedButGone) {
		r.leaving[group.GroupID] = !r.wasListedButGone(group.GroupID)
	}
	if r.leaving[group.GroupID] {
		problem.Accepted = "the group may just have been deleted"
	}
	r.draft.Problems = append(r.draft.Problems, problem)
}

func (r *recorder) isCutOff(err error) bool {
	if r.reading.Err() == nil {
		return false
	}
	return errors.Is(err, r.reading.Err()) || errors.Is(err, context.Cause(r.reading))
}

func (r *recorder) wasListedButGone(groupID string) bool {
	return r.previous != nil && slices.ContainsFunc(r.previous.Problems, func(p archive.Problem) bool {
		return p.GroupID == groupID && p.Message == decide.ErrListedButGone.Error()
	})
}
