package history_test

import (
	"fmt"
	"testing"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

func removal(group, member string) history.RosterEntry {
	return history.RosterEntry{Group: fixture.Address(group), Member: fixture.Address(member), Decision: history.Remove}
}

func wantFollowUp(t *testing.T, w *fixture.World, entry history.RosterEntry, want ...string) {
	t.Helper()
	h := w.History()
	s, err := h.At(t.Context(), history.Ref{})
	check(t, err)
	differences, err := h.Compare(t.Context(), s, &history.Roster{IsReview: true, Entries: []history.RosterEntry{entry}}, nil)
	check(t, err)
	var got []string
	for _, d := range differences {
		got = append(got, short(fmt.Sprintln(d.Kind, d.GroupEmail, d.MemberEmail)))
	}
	wantLines(t, got, want...)
}

func TestRemovedNeedsAGroupThatWasReadWhole(t *testing.T) {
	w := lab(t)
	w.At("03-01 02:00").Export()
	w.At("03-01 09:00").Remove("team", "joe")
	w.At("03-02 02:00").Export()
	wantFollowUp(t, w, removal("team", "joe"), "removed team joe")
	w.Refused = "0team/members"
	w.At("03-03 02:00").Export()
	wantFollowUp(t, w, removal("team", "joe"), "unknown team")
}
