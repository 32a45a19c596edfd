package history

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"sort"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// Period is the changes recorded after one snapshot up to another, or those made in a span of time.
type Period struct {
	// From and To are the snapshots that show the state at the two ends.
	From, To *archive.Snapshot
	// Clipped is true if the period was asked to start before the first snapshot.
	Clipped bool
	// Single is true for the period of one snapshot.
	Single bool
	// During is set for a period by the clock.
	During *Span

	// within are the snapshots after From up to To, and later all those after To.
	within, later []*archive.Snapshot
}

// During returns a period by the clock. It has the changes that were made in the span, whichever
// snapshot recorded them, and those of no exact time that may have been.
func (h *History) During(ctx context.Context, span Span) (*Period, error) {
	all, err := h.All(ctx)
	if err != nil {
		return nil, err
	}
	lastBefore := func(t moment) *archive.Snapshot {
		return all[max(0, sort.Search(len(all), func(i int) bool { return all[i].StartedAt.UnixNano() >= t })-1)]
	}
	asked := span.interval()
	return h.period(ctx, &Period{
		From: lastBefore(asked.from), To: lastBefore(asked.to), During: &span,
		Clipped: !span.From.IsZero() && span.From.Before(all[0].StartedAt),
	})
}

// Period returns the period between two references. Without from, it starts at the first snapshot.
func (h *History) Period(ctx context.Context, from, to Ref) (*Period, error) {
	end, err := h.At(ctx, to)
	if err != nil {
		return nil, err
	}
	if !from.IsSet() {
		from.number = h.numbers[0]
	}
	start, err := h.At(ctx, from)
	early, clipped := errors.AsType[*tooEarlyError](err)
	switch {
	case clipped:
		start = early.first
	case err != nil:
		return nil, err
	case start.Number > end.Number:
		return nil, fmt.Errorf("--from (snapshot %d) is after --to (snapshot %d). Swap them", start.Number, end.Number)
	}
	return h.period(ctx, &Period{From: start, To: end, Clipped: clipped})
}

// PeriodOf returns the period that holds one snapshot's changes.
func (h *History) PeriodOf(ctx context.Context, ref Ref) (*Period, error) {
	s, err := h.At(ctx, ref)
	if err != nil {
		return nil, err
	}
	previous, err := h.Snapshot(ctx, max(1, s.Number-1))
	if err != nil {
		return nil, err
	}
	return h.period(ctx, &Period{From: previous, To: s, Single: true})
}

func (h *History) period(ctx context.Context, p *Period) (*Period, error) {
	rest, err := h.after(ctx, p.From)
	if err != nil {
		return nil, err
	}
	p.within = rest[:p.To.Number-p.From.Number]
	p.later = rest[p.To.Number-p.From.Number:]
	return p, nil
}

// after returns the snapshots that follow one.
func (h *History) after(ctx context.Context, s *archive.Snapshot) ([]*archive.Snapshot, error) {
	if h.all != nil {
		return h.all[s.Number+1-h.all[0].Number:], nil
	}
	return h.Snapshots(ctx, s.Number+1, h.last())
}

// Snapshots returns From, To and those between.
func (p *Period) Snapshots() []*archive.Snapshot {
	return append([]*archive.Snapshot{p.From}, p.within...)
}

// Changes streams the period's changes, with their actors as known today.
// values is a hint, as for archive.Rows.
func (p *Period) Changes(ctx context.Context, values ...string) iter.Seq2[schema.Change, error] {
	if p.During == nil {
		return archive.Changes(ctx, p.within, p.later, values...)
	}
	// Any later snapshot can hold one: a group that could not be read is compared once it can be.
	all := archive.Changes(ctx, slices.Concat(p.within, p.later), nil, values...)
	asked := p.During.interval()
	return func(yield func(schema.Change, error) bool) {
		for change, err := range all {
			if (err != nil || windowOf(change).overlaps(asked)) && !yield(change, err) {
				return
			}
		}
	}
}

// Surely reports whether one of the period's changes was made within it. It is false
// for a change whose window reaches past an end of a period by the clock.
func (p *Period) Surely(c schema.Change) bool {
	return p.During == nil || c.Kind.IsTransient() || intervals{p.During.interval()}.covers(windowOf(c))
}

// windowOf is the time in which a change was made or, for a transient, in which it lasted.
func windowOf(c schema.Change) interval {
	switch {
	case c.Kind.IsTransient():
		began, ended := c.Times()
		return interval{began.UnixNano(), ended.UnixNano() + 1}
	case c.ChangedAt != nil:
		return interval{c.ChangedAt.UnixNano(), c.ChangedAt.UnixNano() + 1}
	}
	found := c.SnapshotTime.UnixNano()
	return interval{min(c.Since.UnixNano()+1, found), found + 1}
}
