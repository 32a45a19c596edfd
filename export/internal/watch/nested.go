package watch

import (
	"context"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/notify"
	"github.com/groupsnap/groupsnap/schema"
)

// tick is the step of stored times.
const tick = time.Microsecond

// nestingQuery asks which sensitive groups one group was nested in.
type nestingQuery struct {
	groupID string
	during  history.Span
}

func instant(t time.Time) history.Span { return history.Span{From: t, To: t.Add(time.Nanosecond)} }

// spanOf is the time in which a change was made or, for a transient, in which it lasted.
func spanOf(c schema.Change) history.Span {
	switch {
	case c.Kind.IsTransient():
		began, ended := c.Times()
		return history.Span{From: began, To: ended.Add(time.Nanosecond)}
	case c.ChangedAt != nil && c.Kind == schema.MemberRemoved:
		return instant(c.ChangedAt.Add(-tick)) // deleting a group ends its own nesting in the same moment
	case c.ChangedAt != nil:
		return instant(*c.ChangedAt)
	}
	return history.Span{From: c.Since, To: c.SnapshotTime.Add(time.Nanosecond)}
}

// decidingSpan is the part of a change's span in which the nesting must have held, for the change surely to have counted.
func decidingSpan(c schema.Change) history.Span {
	switch {
	case c.Kind.IsTransient() || c.ChangedAt != nil:
		return spanOf(c)
	case c.Kind == schema.MemberRemoved || c.Kind == schema.GroupDeleted:
		return instant(c.Since)
	}
	return instant(c.SnapshotTime)
}

// inReach moves a span that is wholly before the snapshots that were read to the first of them.
func (f *changeFinder) inReach(span history.Span) history.Span {
	if span.To.After(f.pastFrom) {
		return span
	}
	return instant(f.pastFrom)
}

// addNested adds a change once for each sensitive group that its own was nested in at the time.
func (f *changeFinder) addNested(ctx context.Context, c schema.Change) error {
	paths, err := f.pathsUp(ctx, nestingQuery{groupID: c.GroupID, during: f.inReach(spanOf(c))})
	if err != nil {
		return err
	}
	first := len(f.found)
	for _, path := range paths {
		during, isHeld := overlap(path, decidingSpan(c))
		isSure := f.past == nil || isHeld && during.To.After(f.pastFrom)
		// A group can have been nested twice in the time. A sure stretch replaces a doubtful one.
		i := slices.IndexFunc(f.found[first:], func(other sensitiveChange) bool { return other.sensitiveID == path.GroupID })
		if i >= 0 {
			i += first
			if !isSure || !f.found[i].Possible {
				continue
			}
			f.found = slices.Delete(f.found, i, i+1)
		}
		f.add(path.GroupID, notify.Change{
			Change: c, Sensitive: path.GroupEmail, Because: f.list.Reasons[path.GroupID],
			Via: append(slices.Clip(path.Via), c.GroupEmail), Possible: !isSure,
		}, during)
	}
	return nil
}

// overlap gives the first part of a span in which some access surely held, or else all of the span.
func overlap(a history.Access, span history.Span) (history.Span, bool) {
	for _, sure := range a.Vouched() {
		if !sure.From.Before(span.To) || !span.From.Before(sure.To) {
			continue
		}
		if sure.From.After(span.From) {
			span.From = sure.From
		}
		if sure.To.Before(span.To) {
			span.To = sure.To
		}
		return span, true
	}
	return span, false
}

func (f *changeFinder) pathsUp(ctx context.Context, q nestingQuery) ([]history.Access, error) {
	if f.past == nil {
		return f.lastKnownPathsUp(q.groupID), nil
	}
	if paths, isKnown := f.paths[q]; isKnown {
		return paths, nil
	}
	answer, err := f.past.Access(ctx, history.Query{Member: q.groupID, During: q.during})
	if err != nil {
		return nil, err
	}
	var paths []history.Access
	for row := range answer.Rows {
		if f.list.Reasons[row.GroupID] != "" {
			paths = append(paths, row)
		}
	}
	f.paths[q] = paths
	return paths, nil
}

// lastKnownPathsUp is for a snapshot without members.
func (f *changeFinder) lastKnownPathsUp(groupID string) (paths []history.Access) {
	for _, path := range f.graph.Above(groupID) {
		if f.list.Reasons[path.Group.GroupID] == "" {
			continue
		}
		for m := range f.graph.Members(path.Group.GroupID) {
			if m.MemberID == groupID {
				paths = append(paths, history.Access{GroupID: m.GroupID, GroupEmail: m.GroupEmail, Via: m.Via})
			}
		}
	}
	return paths
}
