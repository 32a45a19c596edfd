package decide

import (
	"errors"
	"slices"

	"github.com/groupsnap/groupsnap/schema"
)

// ErrShort marks a member list that is shorter than Google's own count.
var ErrShort = errors.New("Google's list was short. Known members were kept unless Google confirmed their removal; " +
	"new ones may be missing")

// Known is what the archive holds of one group's members.
type Known struct {
	Rows  []schema.Member // sorted
	Count int             // Google's count at that time
	Whole bool            // the rows were read whole, beside that count
	// Tracked is false if the members were never read. The first list is then a baseline.
	Tracked bool
}

// KnownOf takes a group's row and its members from the last snapshot that collected members. The row is nil if
// that snapshot lacks the group.
func KnownOf(group *schema.Group, rows []schema.Member) Known {
	if group == nil || !group.MembersState.Known() {
		return Known{Rows: rows}
	}
	return Known{Rows: rows, Count: group.DirectMembersCount, Whole: group.MembersState == schema.StateRead, Tracked: true}
}

// Reading is a group's member list as Google gave it once, with the answers to the questions that it raised.
type Reading struct {
	List []schema.Member // as compare.KeepKnown leaves it
	// Count is Google's count, and StaleCount is true if this run could not read it.
	Count      int
	StaleCount bool
	Err        error // why there is no list
	NotFound   bool  // Google said that the group does not exist
	Gone       bool  // and it said so when asked for the group itself
	Late       bool  // it followed a pause

	Gets map[string]Get // by the member's key
	// Nested says, by key, whether the member may be in one of the nested groups.
	Nested map[string]bool
}

// Get is the answer of members.get. Member is nil for "no".
type Get struct {
	Member *schema.Member
	Failed bool
}

// Verdict is a group's members, or, unless Next is Done, the next question.
type Verdict struct {
	// Next is AskNow or AskLater. That asks for another reading, unless Get or FindNested has keys.
	Next       Step
	Get        []string
	FindNested []string
	Children   []string // the nested groups to search

	Rows    []schema.Member  // sorted; ReadAt is zero in those that this run saw
	State   schema.ReadState // StateRead, StatePartial, or empty if there was no list and so there are no Rows
	Problem error            // nil only with StateRead
}

// Members decides who is in a group, from at least one reading.
func Members(known Known, readings []Reading) Verdict {
	last := &readings[len(readings)-1]
	if last.Err != nil {
		return withoutList(readings)
	}
	count := newCounter(known)
	rows := last.List
	var open bool
	if known.Tracked {
		c := newComparison(known, count, readings)
		question, isNeeded := c.question()
		if isNeeded {
			return question
		}
		var denied bool
		rows, open, denied = c.resolve()
		if open && !denied && len(readings) == 1 {
			return Verdict{Next: AskNow} // nothing disagrees; a witness is only missing
		}
	} else {
		// A role that is guessed in a baseline would later look changed.
		open = !last.Late && slices.ContainsFunc(rows, func(m schema.Member) bool { return m.Role == "" })
	}
	if !last.Late && (open || last.StaleCount || !count.addsUp(last.Count, rows)) {
		return Verdict{Next: AskLater}
	}
	verdict := Verdict{Rows: rows, State: schema.StatePartial}
	switch {
	case last.StaleCount || count.surplus(last.Count, rows) > 0:
		verdict.Problem = ErrShort
	case open:
		verdict.Problem = ErrUndecided
	default:
		verdict.State = schema.StateRead
	}
	return verdict
}

// withoutList decides on a group whose last reading failed. "Not found" is asked about again after a pause.
func withoutList(readings []Reading) Verdict {
	last := readings[len(readings)-1]
	earlier := readings[:len(readings)-1]
	switch {
	case last.NotFound && !slices.ContainsFunc(earlier, func(r Reading) bool { return r.NotFound }):
		return Verdict{Next: AskLater}
	case last.Gone && earlier[len(earlier)-1].NotFound:
		return Verdict{Problem: ErrListedButGone}
	}
	return Verdict{Problem: last.Err}
}
