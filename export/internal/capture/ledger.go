package capture

import (
	"context"
	"errors"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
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

	grants []schema.Grant // of every source so far; they share one table
}

func (l *ledger) add(changes []schema.Change) error {
	for i := range changes {
		l.count++
		changes[i].Stamp, changes[i].ChangeNumber = l.draft.Stamp(), l.count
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
		problem.GroupID, problem.GroupEmail = group.GroupID, group.Email
	case slices.Contains(l.draft.Problems, problem):
		return
	}
	l.draft.Problems = append(l.draft.Problems, problem)
}
