package decide

import (
	"testing"

	"github.com/groupsnap/groupsnap/schema"
)

// Two lists lack b, and members.get gives no answer. Only a count that fits them makes b's absence a removal.
func TestAShortListProvesNoAbsence(t *testing.T) {
	for name, c := range map[string]struct {
		known   string // empty for a baseline
		count   int
		isStale bool
		verdict string
		state   schema.ReadState
	}{
		"the count fits":              {"a b", 1, false, "a", schema.StateRead},
		"the count has one more":      {"a b", 2, false, "a b (open)", schema.StatePartial},
		"the count has two more":      {"a b", 3, false, "a b (short)", schema.StatePartial},
		"the count could not be read": {"a b", 1, true, "a b (short)", schema.StatePartial},
		"a short baseline":            {"", 2, false, "a (short)", schema.StatePartial},
	} {
		rows := people(c.known)
		known := Known{Rows: rows, Count: len(rows), Whole: len(rows) > 0, Tracked: len(rows) > 0}
		first := Reading{List: people("a"), Count: c.count, StaleCount: c.isStale, Gets: map[string]Get{"b": {Failed: true}}}
		second := first
		second.Late = true
		v := Members(known, []Reading{first, second})
		if v.Next != Done || describe(v) != c.verdict || v.State != c.state {
			t.Errorf("%s: got %q, %s, and step %d; want %q, %s", name, describe(v), v.State, v.Next, c.verdict, c.state)
		}
	}
}
