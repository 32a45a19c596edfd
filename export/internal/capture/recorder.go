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
	count int
	hold  bool
	held  []schema.Change

	previous *archive.Snapshot
	leaving  map[string]bool // by id: the groups that may just have been deleted

	grants []schema.Grant // of every source so far; they share one table
}

func (r *recorder) addChanges(changes []schema.Change) error {
	for i := range changes {
		r.count++
		changes[i].Stamp = r.draft.Stamp()
		changes[i].ChangeNumber = r.count
	}
	if r.hold {
		r.held = append(r.held, changes...)
		return nil
	}
	return r.out.Write(changes...)
}

// addProblem notes why a read gave nothing, or too little. The group is nil if the read was not about one.
func (r *recorder) addProblem(part archive.Part, group *schema.Group, err error) {
	problem := archive.Problem{Part: part, Message: err.Error()}
	_, givenUp := errors.AsType[*gather.GivenUpError](err)
	switch {
	case r.reading.Err() != nil && (errors.Is(err, r.reading.Err()) || errors.Is(err, context.Cause(r.reading))):
		r.stopped = true
		return
	case group != nil && !givenUp:
		problem.GroupID = group.GroupID
		problem.GroupEmail = group.Email
		problem.Accepted = r.excuse(group.GroupID, err)
	case slices.Contains(r.draft.Problems, problem):
		return
	}
	r.draft.Problems = append(r.draft.Problems, problem)
}

// excuse accepts the problems of a group that Google lists and cannot find, unless it was so in the last run too.
// A listing that lags behind a deletion needs no alarm.
func (r *recorder) excuse(groupID string, err error) string {
	if errors.Is(err, decide.ErrListedButGone) {
		r.leaving[groupID] = r.previous == nil || !slices.ContainsFunc(r.previous.Problems, func(p archive.Problem) bool {
			return p.GroupID == groupID && p.Message == decide.ErrListedButGone.Error()
		})
	}
	if r.leaving[groupID] {
		return "the group may just have been deleted"
	}
	return ""
}
