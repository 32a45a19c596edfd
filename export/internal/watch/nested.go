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

// question asks which sensitive groups one group was nested in.
type question struct {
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

// witnessOf is the part of a change's span in which the nesting must have held, for the change surely to have counted.
func witnessOf(c schema.Change) history.Span {
	switch {
	case c.Kind.IsTransient() || c.ChangedAt != nil:
		return spanOf(c)
	case c.Kind == schema.MemberRemoved || c.Kind == schema.GroupDeleted:
		return instant(c.Since)
	}
	return instant(c.SnapshotTime)
}

// inReach moves a span that is wholly before the snapshots that were read to the first of them.
func (r *reckoning) inReach(span history.Span) history.Span {
	if span.To.After(r.pastFrom) {
		return span
	}
	return instant(r.pastFrom)
}

// addNested adds a change once for each sensitive group that its own was nested in at the time.
func (r *reckoning) addNested(ctx context.Context, c schema.Change) error {
	ways, err := r.waysUp(ctx, question{c.GroupID, r.inReach(spanOf(c))})
	first := len(r.found)
	for _, way := range ways {
		during, isSure := overlap(way, witnessOf(c))
		isSure = r.past == nil || isSure && during.To.After(r.pastFrom)
		// A group can have been nested twice in the time. A sure stretch replaces a doubtful one.
		i := slices.IndexFunc(r.found[first:], func(f sensitiveChange) bool { return f.sensitiveID == way.GroupID })
		if i >= 0 && (!isSure || !r.found[first+i].Possible) {
			continue
		}
		if i >= 0 {
			r.found = slices.Delete(r.found, first+i, first+i+1)
		}
		r.add(way.GroupID, notify.Change{
			Change: c, Sensitive: way.GroupEmail, Because: r.list.Reasons[way.GroupID],
			Via: append(slices.Clip(way.Via), c.GroupEmail), Possible: !isSure,
		}, during)
	}
	return err
}

// overlap gives the first part of a span in which the record vouches for some access, or else all of the span.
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

func (r *reckoning) waysUp(ctx context.Context, q question) ([]history.Access, error) {
	if r.past == nil {
		return r.lastKnownWaysUp(q.groupID), nil
	}
	if ways, isKnown := r.ways[q]; isKnown {
		return ways, nil
	}
	answer, err := r.past.Access(ctx, history.Query{Member: q.groupID, During: q.during})
	if err != nil {
		return nil, err
	}
	var ways []history.Access
	for row := range answer.Rows {
		if r.list.Reasons[row.GroupID] != "" {
			ways = append(ways, row)
		}
	}
	r.ways[q] = ways
	return ways, nil
}

// lastKnownWaysUp is for a snapshot without members.
func (r *reckoning) lastKnownWaysUp(groupID string) (ways []history.Access) {
	for _, way := range r.graph.Above(groupID) {
		if r.list.Reasons[way.Group.GroupID] == "" {
			continue
		}
		for m := range r.graph.Members(way.Group.GroupID) {
			if m.MemberID == groupID {
				ways = append(ways, history.Access{GroupID: m.GroupID, GroupEmail: m.GroupEmail, Via: m.Via})
			}
		}
	}
	return ways
}
