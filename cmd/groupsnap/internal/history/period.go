package history

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// Period is the changes recorded after one snapshot, up to another.
type Period struct {
	From, To *archive.Snapshot
	// Clipped is true if the period was asked to start before the first snapshot.
	Clipped bool

	within, later []*archive.Snapshot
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
	early, clipped := errors.AsType[*TooEarlyError](err)
	switch {
	case clipped:
		start = early.First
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
	return h.period(ctx, &Period{From: previous, To: s})
}

func (h *History) period(ctx context.Context, p *Period) (*Period, error) {
	rest, err := h.Snapshots(ctx, p.From.Number+1, h.last())
	if err != nil {
		return nil, err
	}
	p.within, p.later = rest[:p.To.Number-p.From.Number], rest[p.To.Number-p.From.Number:]
	return p, nil
}

// Snapshots returns From, To and those between.
func (p *Period) Snapshots() []*archive.Snapshot {
	return append([]*archive.Snapshot{p.From}, p.within...)
}

// Changes streams the period's changes, with their actors as known today.
// values is a hint, as for archive.Rows.
func (p *Period) Changes(ctx context.Context, values ...string) iter.Seq2[schema.Change, error] {
	return archive.Changes(ctx, p.within, p.later, values...)
}

// Gap is a stretch in which runs seem to have been missed.
type Gap struct {
	Before, After *archive.Snapshot
	Usual         time.Duration
}

// Gaps finds the intervals that are over 1.5 times the median, as the run_health view does.
func Gaps(snapshots []*archive.Snapshot) []Gap {
	var intervals []time.Duration
	for i := 1; i < len(snapshots); i++ {
		intervals = append(intervals, snapshots[i].StartedAt.Sub(snapshots[i-1].StartedAt).Truncate(time.Second))
	}
	sorted := slices.Sorted(slices.Values(intervals))
	var gaps []Gap
	for i, interval := range intervals {
		if usual := sorted[(len(sorted)-1)/2]; interval > usual+usual/2 {
			gaps = append(gaps, Gap{snapshots[i], snapshots[i+1], usual})
		}
	}
	return gaps
}
