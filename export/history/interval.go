package history

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// moment is a time in Unix nanoseconds. Stored times are whole microseconds, which leaves
// room to say "just after": the instant t is the interval from t to t+1.
type moment = int64

const (
	always moment = math.MinInt64
	never  moment = math.MaxInt64
)

// timeOf is nil for an open end.
func timeOf(m moment) *time.Time {
	if m == always || m == never {
		return nil
	}
	return new(time.Unix(0, m).UTC().Round(time.Microsecond))
}

// interval holds from, and not to.
type interval struct{ from, to moment }

func (s Span) interval() interval {
	i := interval{always, never}
	if !s.From.IsZero() {
		i.from = s.From.UnixNano()
	}
	if !s.To.IsZero() {
		i.to = s.To.UnixNano()
	}
	return i
}

func (i interval) isEmpty() bool { return i.from >= i.to }

func (i interval) clip(o interval) interval { return interval{max(i.from, o.from), min(i.to, o.to)} }

func (i interval) overlaps(o interval) bool { return !i.clip(o).isEmpty() }

// intervals are in order, and neither overlap nor touch. No method changes its receiver.
type intervals []interval

func (s intervals) union(more ...interval) intervals {
	all := slices.DeleteFunc(slices.Concat(s, more), interval.isEmpty)
	slices.SortFunc(all, func(a, b interval) int { return cmp.Compare(a.from, b.from) })
	joined := all[:0]
	for _, i := range all {
		if n := len(joined); n > 0 && i.from <= joined[n-1].to {
			joined[n-1].to = max(joined[n-1].to, i.to)
		} else {
			joined = append(joined, i)
		}
	}
	return joined
}

func (s intervals) intersect(o ...interval) (both intervals) {
	for len(s) > 0 && len(o) > 0 {
		if i := s[0].clip(o[0]); !i.isEmpty() {
			both = append(both, i)
		}
		if s[0].to < o[0].to {
			s = s[1:]
		} else {
			o = o[1:]
		}
	}
	return both
}

func (s intervals) complement() (rest intervals) {
	from := always
	for _, i := range s {
		rest = append(rest, interval{from, i.from})
		from = i.to
	}
	return rest.union(interval{from, never})
}

func (s intervals) overlaps(o interval) bool { return slices.ContainsFunc(s, o.overlaps) }

func (s intervals) covers(others ...interval) bool {
	for _, o := range others {
		if !o.isEmpty() && !slices.ContainsFunc(s, func(i interval) bool { return i.from <= o.from && o.to <= i.to }) {
			return false
		}
	}
	return true
}
