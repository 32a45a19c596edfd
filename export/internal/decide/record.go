package decide

import (
	"errors"
	"slices"
)

// ErrUndecided marks a difference that is left for a later run.
var ErrUndecided = errors.New("Google's answers did not agree. What was known is kept, and a later run decides")

// ErrListedButGone marks a group that Google lists and cannot find. A deletion needs a listing without it.
var ErrListedButGone = errors.New("Google lists the group, but cannot find it. What was known is kept, " +
	"and a later run decides")

// Step is what to do next.
type Step int

// The steps.
const (
	Done      Step = iota
	AskNow         // a second witness is needed
	AskLater       // the witnesses disagree, so give Google a moment first
	Undecided      // keep what was known
)

// Record decides on one record, such as a group or its settings. Nil stands for "there is none".
// The first reading may come from a listing; the others ask for that record alone.
// Unless the step is Done, the record returned is the known one.
func Record[T any](known *T, readings []*T, same func(a, b *T) bool) (*T, Step) {
	// Listings come back short, so an absence counts for nothing once the record is found.
	if len(readings) > 1 && readings[0] == nil && readings[1] != nil {
		readings = readings[1:]
	}
	if len(readings) == 0 {
		return known, AskNow
	}
	last := readings[len(readings)-1]
	earlier := readings[:len(readings)-1]
	agrees := func(other *T) bool {
		if other == nil || last == nil {
			return other == last
		}
		return other == last || same(other, last)
	}
	switch {
	case len(earlier) == 0 && agrees(known):
		return last, Done
	case len(earlier) == 0:
		return known, AskNow
	case slices.ContainsFunc(earlier, agrees):
		return last, Done
	case len(earlier) == 1:
		return known, AskLater
	}
	return known, Undecided
}
