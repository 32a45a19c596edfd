package history_test

import (
	"fmt"
	"testing"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

func removal(group, member string) history.RosterEntry {
	return history.RosterEntry{Group: fixture.Address(group), Member: fixture.Address(member), Decision: history.Remove}
}

func wantFollowUp(t *testing.T, w *fixture.World, entry history.RosterEntry, want ...string) {
	t.Helper()
	wantDifferences(t, w, &history.Roster{IsReview: true, Entries: []history.RosterEntry{entry}}, want...)
}

func wantDifferences(t *testing.T, w *fixture.World, roster *history.Roster, want ...string) {
	t.Helper()
	h := w.History()
	s, err := h.At(t.Context(), history.Ref{})
	check(t, err)
	differences, err := h.Compare(t.Context(), s, roster, nil)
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
	wantFollowUp(t, w, removal("team", "joe"), "unknown team", "unknown team joe")
}

func TestARemovalMustBeProved(t *testing.T) {
	w := lab(t).Collect(archive.Members, archive.Activity, archive.Users)
	for _, group := range []string{"lab", "all"} {
		w.Add(group, "joe")
	}
	w.Add("lab", "kim")
	w.At("03-01 02:00").Export()
	for _, gone := range [][2]string{{"lab", "joe"}, {"all", "joe"}, {"lab", "kim"}} {
		w.At("03-01 09:00").Remove(gone[0], gone[1])
	}
	w.At("03-02 02:00").Export()
	wantFollowUp(t, w, removal("lab", "kim"), "removed lab kim")
	wantFollowUp(t, w, removal("taem", "kim"), "unknown taem kim")
	wantFollowUp(t, w, removal("lab", "kmi"), "unknown lab kmi")
	wantFollowUp(t, w, removal("team", "kim"), "unknown team kim")
	wantFollowUp(t, w, removal("lab", "joe"), "still_has_access lab joe")
	wantFollowUp(t, w, removal("all", "joe"), "still_has_access all joe")
	kept := removal("lab", "kmi")
	kept.Decision = history.Keep
	wantFollowUp(t, w, kept, "unknown lab kmi")

	w.Refused = "0team/members"
	w.At("03-03 02:00").Export()
	wantFollowUp(t, w, removal("lab", "kim"), "unknown lab kim")

	w.Refused = ""
	w.At("03-03 09:00").Do("DELETE", "users/joe@example.com", "")
	w.At("03-04 02:00").Export()
	wantFollowUp(t, w, removal("all", "joe"), "removed all joe")
}

func TestRowsThatAReviewLeavesOut(t *testing.T) {
	w := lab(t)
	w.At("03-01 02:00").Export()
	w.At("03-01 09:00").Add("lab", "later")
	w.At("03-01 10:00").Do("PATCH", "users/ida@example.com", `{"primaryEmail":"ida.b@example.com"}`)
	w.At("03-02 02:00").Export()
	all, err := w.History().All(t.Context())
	check(t, err)
	ida := removal("lab", "ida")
	ida.Decision = history.Keep
	for name, c := range map[string]struct {
		hash   string
		groups []string
		want   []string
	}{
		"our workbook":    {all[0].SHA256, nil, []string{"not_reviewed all (whole organisation)", "not_reviewed lab team", "not_reviewed team joe"}},
		"for some groups": {all[0].SHA256, []string{"0lab"}, []string{"The file leaves out 2 memberships: 0 in the groups that it names, and 2 in other groups.", "not_reviewed lab team"}},
		"another file":    {"", nil, []string{"The file leaves out 4 memberships: 2 in the groups that it names, and 2 in other groups."}},
		"another archive": {"0123", nil, []string{"The file leaves out 4 memberships: 2 in the groups that it names, and 2 in other groups.", "unknown"}},
	} {
		t.Run(name, func(t *testing.T) {
			var got []string
			h := w.History()
			h.OnRemark = func(remark string) { got = append(got, remark) }
			review := &history.Roster{IsReview: true, Entries: []history.RosterEntry{ida}, ManifestSHA256: c.hash, GroupIDs: c.groups}
			differences, err := h.Compare(t.Context(), all[1], review, nil)
			check(t, err)
			for _, d := range differences {
				got = append(got, short(fmt.Sprintln(d.Kind, d.GroupEmail, d.MemberEmail)))
			}
			wantLines(t, got, c.want...)
		})
	}
}

func approved(group string, members ...string) (entries []history.RosterEntry) {
	for _, member := range members {
		entries = append(entries, history.RosterEntry{Group: fixture.Address(group), Member: fixture.Address(member)})
	}
	return entries
}

func TestARecursiveListMatchesOnlyIfEachNestedGroupWasRead(t *testing.T) {
	w := lab(t)
	list := &history.Roster{IsRecursive: true, Entries: approved("lab", "ida", "joe")}
	w.At("03-01 02:00").Export()
	wantDifferences(t, w, list)
	w.Refused = "0team/members"
	w.At("03-02 02:00").Export()
	wantDifferences(t, w, list, "unknown lab team")
}

func TestASecondRowOfSomeoneApprovedIsExtraOnlyWithAHigherRole(t *testing.T) {
	for role, want := range map[string][]string{"MEMBER": nil, "OWNER": {"extra team joseph"}} {
		second := fixture.User("2", "joseph@example.com")
		second.Role = role
		w := fixture.New(t).WithTeam(fixture.User("2", "joe@example.com"), second)
		w.At("03-01 02:00").Export()
		wantDifferences(t, w, &history.Roster{Entries: approved("team", "joe")}, want...)
	}
}
