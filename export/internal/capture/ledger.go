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

// ledger takes a draft's changes and problems. It writes changes at once, or,
// where the audit log is collected, holds them until their actors are known.
type ledger struct {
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

func (l *ledger) add(changes []schema.Change) error {
	for i := range changes {
		l.count++
		changes[i].Stamp = l.draft.Stamp()
		changes[i].ChangeNumber = l.count
	}
	if l.hold {
		l.held = append(l.held, changes...)
		return nil
	}
	return l.out.Write(changes...)
}

// failed notes why a read gave nothing, or too little. The group is nil if the read was not about one.
func (l *ledger) failed(part archive.Part, group *schema.Group, err error) {
	problem := archive.Problem{Part: part, Message: err.Error()}
	_, givenUp := errors.AsType[*gather.GivenUpError](err)
	switch {
	case l.reading.Err() != nil && (errors.Is(err, l.reading.Err()) || errors.Is(err, context.Cause(l.reading))):
		l.stopped = true
		return
	case group != nil && !givenUp:
		problem.GroupID = group.GroupID
		problem.GroupEmail = group.Email
		problem.Accepted = l.excuse(group.GroupID, err)
	case slices.Contains(l.draft.Problems, problem):
		return
	}
	l.draft.Problems = append(l.draft.Problems, problem)
}

// excuse accepts the problems of a group that Google lists and cannot find, unless it was so in the last run too.
// A listing that lags behind a deletion needs no alarm.
func (l *ledger) excuse(groupID string, err error) string {
	if errors.Is(err, decide.ErrListedButGone) {
		l.leaving[groupID] = l.previous == nil || !slices.ContainsFunc(l.previous.Problems, func(p archive.Problem) bool {
			return p.GroupID == groupID && p.Message == decide.ErrListedButGone.Error()
		})
	}
	if l.leaving[groupID] {
		return "the group may just have been deleted"
	}
	return ""
}
