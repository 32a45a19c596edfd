package report

import (
	"fmt"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
)

// neighbours is how many runs on each side of a period help to show the usual interval.
const neighbours = 7

// runs is what the snapshots say of the runs that were missed in some time.
type runs struct {
	usual time.Duration // 0 if there are too few to tell
	gaps  []gap
}

// gap is a stretch in which runs seem to have been missed. from or to is zero if no regular snapshot bounds it.
type gap struct{ from, to time.Time }

// runsIn finds the intervals that reach into a span and are over 1.5 times the median, as the run_health view does.
// It takes all the snapshots, since an interval can begin before the span or end after it.
func runsIn(all []*archive.Snapshot, span history.Span) runs {
	var times []time.Time
	for _, s := range all {
		// Those that a look prompted come at any time, and would make the regular interval look long.
		if !s.IfChanged {
			times = append(times, s.StartedAt)
		}
	}
	first, _ := slices.BinarySearchFunc(times, span.From, time.Time.Compare)
	last, _ := slices.BinarySearchFunc(times, span.To, time.Time.Compare)
	r := runs{usual: medianInterval(times[max(0, first-neighbours):min(len(times), last+neighbours)])}
	if r.usual == 0 {
		return r
	}
	isLong := func(from, to time.Time) bool { return to.Sub(from).Truncate(time.Second) > r.usual+r.usual/2 }
	if first == 0 && all[0].StartedAt.Before(span.To) && isLong(all[0].StartedAt, times[0]) {
		r.gaps = append(r.gaps, gap{to: times[0]})
	}
	for i := max(1, first); i <= last && i < len(times); i++ {
		// The run that was due must have been due in the span.
		isInSpan := times[i-1].Add(r.usual).Before(span.To) && times[i].After(span.From)
		if isInSpan && isLong(times[i-1], times[i]) {
			r.gaps = append(r.gaps, gap{times[i-1], times[i]})
		}
	}
	if latest := times[len(times)-1]; isLong(latest, span.To) {
		r.gaps = append(r.gaps, gap{from: latest})
	}
	return r
}

// medianInterval needs two intervals, since one alone cannot be long or short.
func medianInterval(times []time.Time) time.Duration {
	var intervals []time.Duration
	for i := 1; i < len(times); i++ {
		intervals = append(intervals, times[i].Sub(times[i-1]))
	}
	if len(intervals) < 2 {
		return 0
	}
	slices.Sort(intervals)
	return max(time.Second, intervals[(len(intervals)-1)/2].Truncate(time.Second))
}

// spanOfRuns is the time that a report answers for. None of it is in the future.
func spanOfRuns(p *history.Period, now time.Time) history.Span {
	switch {
	case p.Single:
		return history.Span{To: p.To.StartedAt}
	case p.During == nil:
		return history.Span{From: p.From.StartedAt, To: p.To.StartedAt}
	}
	if now.Before(p.To.StartedAt) {
		now = p.To.StartedAt
	}
	if p.During.To.IsZero() || p.During.To.After(now) {
		return history.Span{From: p.During.From, To: now}
	}
	return *p.During
}

func (r runs) missed() (lines []string) {
	for _, g := range r.gaps {
		when := "No snapshot between " + history.FormatTime(g.from) + " and " + history.FormatTime(g.to)
		if g.from.IsZero() {
			when = "No regular snapshot before " + history.FormatTime(g.to)
		} else if g.to.IsZero() {
			when = "No regular snapshot after " + history.FormatTime(g.from)
		}
		lines = append(lines, fmt.Sprintf("%s. The usual interval is %.3g hours.", when, r.usual.Hours()))
	}
	return lines
}

// doubt says why no missed run is no proof of none, or is empty.
func (r runs) doubt() string {
	if r.usual == 0 {
		return "Not known: there are too few regular snapshots to show the usual interval."
	}
	return ""
}
