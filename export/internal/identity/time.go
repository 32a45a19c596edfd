package identity

import (
	"math"
	"time"
)

// moment is a time in Unix nanoseconds. Stored times are whole microseconds, so t+1 is "just after t".
type moment = int64

const (
	always moment = math.MinInt64
	never  moment = math.MaxInt64
)

// Span is the time from From up to, but not including, To. A zero end is open.
type Span struct{ From, To time.Time }

// Instant is the span of one moment.
func Instant(t time.Time) Span { return Span{t, t.Add(time.Nanosecond)} }

func (p Span) interval() interval {
	s := interval{always, never}
	if !p.From.IsZero() {
		s.from = p.From.UnixNano()
	}
	if !p.To.IsZero() {
		s.to = p.To.UnixNano()
	}
	return s
}

// interval holds from, and not to.
type interval struct{ from, to moment }

func (s interval) holds(t moment) bool { return s.from <= t && t < s.to }

func (s interval) clip(o interval) interval { return interval{max(s.from, o.from), min(s.to, o.to)} }

func (s interval) isEmpty() bool { return s.from >= s.to }

// distance is 0 if the intervals overlap.
func (s interval) distance(o interval) moment {
	both := s.clip(o)
	if !both.isEmpty() {
		return 0
	}
	return both.from - both.to + 1
}
