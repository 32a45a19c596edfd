package history_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

// lab is a world in which team is nested in lab.
func lab(t *testing.T) *fixture.World {
	return fixture.New(t,
		sandbox.Group{ID: "0lab", Email: "lab@example.com", Name: "Laboratory", Members: []sandbox.Member{
			{ID: "1", Email: "ida@example.com", Type: "USER", Role: "OWNER", Status: "ACTIVE"},
			{ID: "0team", Email: "team@example.com", Type: "GROUP"},
		}},
		sandbox.Group{ID: "0team", Email: "team@example.com", Members: []sandbox.Member{
			{ID: "2", Email: "joe@example.com", Type: "USER", Status: "ACTIVE"},
		}},
		sandbox.Group{ID: "0all", Email: "all@example.com", Members: []sandbox.Member{{ID: sandbox.Customer, Type: "CUSTOMER"}}},
	)
}

func short(text string) string {
	return strings.NewReplacer("@example.com", "", "2026-", "").Replace(strings.Join(strings.Fields(text), " "))
}

func span(t *testing.T, text string) (span history.Span) {
	if text != "" {
		var err error
		if span, err = history.ParseSpan(text, time.Now().UTC()); err != nil {
			t.Fatal(err)
		}
	}
	return span
}

func wantLines(t *testing.T, got []string, want ...string) {
	t.Helper()
	if d := cmp.Diff(want, got); d != "" {
		t.Errorf("(-want +got):\n%s", d)
	}
}

// wantAccess checks the rows, or the error.
func wantAccess(t *testing.T, h *history.History, group, member, during string, want ...string) {
	t.Helper()
	var got []string
	answer, err := h.Access(t.Context(), history.Query{Group: group, Member: fixture.Address(member), During: span(t, during)})
	if err != nil {
		wantLines(t, []string{short(err.Error())}, want...)
		return
	}
	for a := range answer.Rows {
		got = append(got, short(fmt.Sprintf("%s %s %s %s, %s, %s %s", a.GroupEmail, history.MemberName(a.MemberID, a.MemberEmail, a.MemberType),
			a.Via, a.Start(time.UTC), a.End(time.UTC), a.Certainty, a.Note)))
	}
	wantLines(t, got, want...)
}

func TestAGapAndAVisitBetweenSnapshots(t *testing.T) {
	w := lab(t)
	w.At("03-01 02:00").Export()
	w.At("03-01 09:00").Remove("team", "joe")
	w.At("03-01 10:00").Add("team", "guest@partner.example")
	w.At("03-01 11:00").Remove("team", "guest@partner.example")
	w.At("03-01 12:00").Add("team", "joe")
	w.At("03-02 02:00").Export()
	h := w.History()
	wantAccess(t, h, "lab", "joe", "", "lab joe [team] before 03-01, 03-01 09:00, certain", "lab joe [team] 03-01 12:00, still, certain")
	wantAccess(t, h, "team", "", "2026-03-01T10:30", "team guest@partner.example [] 03-01 10:00, 03-01 11:00, certain outsider")
	wantAccess(t, h, "team", "", "2026-03-01T11:00:00Z")
	wantAccess(t, h, "team", "", "2026-03-03", "team joe [] 03-01 12:00, still, possible")
	wantAccess(t, h, "", "ida", "", "all (whole organisation) [] before 03-01, still, certain", "lab ida [] before 03-01, still, certain")
}

func TestWithoutTheLogEdgesAreBoundedBySnapshots(t *testing.T) {
	w := lab(t)
	w.Config.Collect = []archive.Part{archive.Members}
	w.At("03-01 02:00").Export()
	w.At("03-02 09:00").Remove("team", "joe")
	w.At("03-04 02:00").Export()
	h := w.History()
	wantAccess(t, h, "team", "", "2026-03-01", "team joe [] before 03-01, 03-01..03-04, certain")
	wantAccess(t, h, "team", "", "2026-03-03", "team joe [] before 03-01, 03-01..03-04, possible")
	wantAccess(t, h, "team", "", "2026-03-05")
	wantAccess(t, h, "team", "", "2026-02", "nothing is known of 02-01 to 02-28 UTC: the record begins 03-01 02:00:00 UTC")
}

func TestBeforeTheFirstSnapshot(t *testing.T) {
	w := lab(t)
	w.At("02-01 09:00").Remove("team", "joe")
	w.At("02-10 09:00").Do("PATCH", "groups/0team", `{"email":"crew@example.com"}`)
	w.At("02-11 09:00").Do("POST", "groups", `{"email":"brief@example.com"}`)
	w.At("02-12 09:00").Add("brief", "ida")
	w.At("02-13 09:00").Do("DELETE", "groups/brief@example.com", "")
	w.At("03-01 02:00").Export()
	h := w.History()
	wantAccess(t, h, "lab", "joe", "2026-01", "lab joe [crew] before 02-01, 02-01 09:00, inferred")
	wantAccess(t, h, "brief", "", "", "brief ida [] 02-12 09:00, 02-13 09:00, inferred")
	wantAccess(t, h, "lab", "", "2025-08", "nothing is known of 2025-08-01 to 2025-08-31 UTC: the record begins 2025-09-02 02:00:00 UTC")
}

func TestALogThatContradictsTheSnapshot(t *testing.T) {
	w := lab(t)
	w.At("02-01 09:00").Add("team", "kim")
	w.Tenant.Replace([]sandbox.Group{{ID: "0team", Email: "team@example.com"}}) // leaves no event
	w.At("03-01 02:00").Export()
	wantAccess(t, w.History(), "team", "", "2026-02", "team kim [] 02-01 09:00, 02-01..03-01, possible")
}

func TestAnUnreadableStretchIsOnlyPossible(t *testing.T) {
	w := lab(t)
	w.At("03-01 02:00").Export()
	w.At("03-02 02:00").Export()
	w.Refused = "0team/members"
	w.At("03-03 02:00").Export()
	w.At("03-04 02:00").Export()
	w.Refused = ""
	w.At("03-05 02:00").Export()
	h := w.History()
	for day, want := range map[string]string{"01": "certain", "03": "possible", "04": "possible", "05": "certain"} {
		wantAccess(t, h, "lab", "joe", "2026-03-"+day, "lab joe [team] before 03-01, still, "+want)
	}
	wantAccess(t, h, "lab", "ida", "2026-03-03", "lab ida [] before 03-01, still, certain")
	answer, _ := h.Access(t.Context(), history.Query{Group: "lab"})
	if !slices.ContainsFunc(answer.Gaps, func(gap string) bool { return strings.Contains(gap, "team@example.com were not read") }) {
		t.Errorf("the gaps are %q", answer.Gaps)
	}
}

func TestNotesNeverDropARow(t *testing.T) {
	w := lab(t)
	w.Config.Collect = append(w.Config.Collect, archive.Settings)
	w.At("06-01 09:00").Add("team", "guest@partner.example")
	w.At("06-01 10:00").Export()
	w.At("08-01 09:00").Do("PATCH", "users/ida@example.com", `{"suspended":true}`)
	w.At("08-02 02:00").Export()
	w.At("08-03 09:00").Do("PATCH", "/groups/v1/groups/lab@example.com", `{"allowExternalMembers":"true"}`)
	w.At("08-04 02:00").Export()
	w.At("08-06 02:00").Export()
	h := w.History()
	const guest = "lab guest@partner.example [team] 06-01 09:00, still, certain outsider"
	wantAccess(t, h, "lab", "guest@partner.example", "2026-06", guest)
	wantAccess(t, h, "lab", "guest@partner.example", "2026-07", guest+"; kept out while lab has allowExternalMembers off")
	wantAccess(t, h, "lab", "guest@partner.example", "2026-08-05", guest)
	wantAccess(t, h, "lab", "ida", "2026-08-05", "lab ida [] before 06-01, still, certain suspended 08-01")
}

func TestNamingAGroup(t *testing.T) {
	w := lab(t)
	w.Do("POST", "groups", `{"email":"team@example.org"}`)
	w.At("03-01 02:00").Export()
	h := w.History()
	for _, key := range []string{"LAB", "lab@", " Lab@Example.com", "laboratory", "0lab"} {
		wantAccess(t, h, key, "ida", "", "lab ida [] before 03-01, still, certain")
		if ids, err := h.GroupIDs(t.Context(), key); err != nil || ids[0] != "0lab" {
			t.Errorf("%q gave %v, %v", key, ids, err)
		}
	}
	wantAccess(t, h, "team", "", "", `2 groups fit "team", such as team and team@example.org. Give the whole address`)
	wantAccess(t, h, "labb@example.com", "", "", `no group in this archive has ever had the id or address "labb". Did you mean lab?`)
	wantAccess(t, h, "zzzzzz", "", "", "no group in this archive has ever had the id or address \"zzzzzz\". List them with `groupsnap groups`")
}

func TestChangesByTheClock(t *testing.T) {
	w := lab(t)
	w.At("03-31 02:00").Export()
	w.At("03-31 17:00").Add("lab", "kim")
	w.At("03-31 18:00").Do("POST", "groups/0lab/aliases", `{"alias":"untimed@example.com"}`)
	w.At("04-01 01:00").Add("lab", "late")
	w.At("04-01 02:00").Export()
	for during, want := range map[string][]string{
		"2026-Q1": {"alias_added false", "member_added kim true"},
		"2026-Q2": {"alias_added false", "member_added late true"},
		"2026":    {"alias_added true", "member_added kim true", "member_added late true"},
		"2026-02": nil,
	} {
		period, err := w.History().During(t.Context(), span(t, during))
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for c, err := range period.Changes(t.Context()) {
			if err != nil {
				t.Fatal(err)
			}
			if !history.IsClutter(c) {
				got = append(got, short(fmt.Sprint(c.Kind, " ", c.MemberEmail, " ", period.Surely(c))))
			}
		}
		wantLines(t, got, want...)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAGroupThatIsDeletedWhileMembersAreOff(t *testing.T) {
	w := lab(t)
	w.At("03-01 02:00").Collect(archive.Members).Export()
	w.Do("DELETE", "groups/0team", "")
	w.At("03-02 02:00").Collect().Export()
	const ended = "lab joe [team] before 03-01, 03-01..03-02, certain"
	wantAccess(t, w.History(), "lab", "joe", "", ended)
	w.At("03-04 02:00").Collect(archive.Members).Export()
	wantAccess(t, w.History(), "lab", "joe", "", ended)
}

func wantGap(t *testing.T, w *fixture.World, during, want string) {
	t.Helper()
	answer, err := w.History().Access(t.Context(), history.Query{During: span(t, during)})
	check(t, err)
	if got := short(strings.Join(answer.Gaps, " ")); !strings.HasPrefix(got, want) || want == "" && got != "" {
		t.Errorf("during %s the gaps are %q; want %q", during, got, want)
	}
}

func TestHolesInTheLogAreNamed(t *testing.T) {
	w := lab(t)
	w.At("03-01 02:00").Export()
	w.At("03-04 02:00").Collect(archive.Members).Export()
	wantGap(t, w, "2026-02", "")
	wantGap(t, w, "2026-03", "The audit log was not all read between 03-01 02:00:00 UTC and 03-04 02:00:00 UTC.")
	w.At("03-05 02:00").Collect(archive.Members, archive.Activity).Export()
	wantGap(t, w, "2026", "")
	w.At("10-01 02:00").Export() // Google no longer has March
	wantGap(t, w, "2026", "The audit log was not all read between 03-05 02:00:00 UTC and 04-04 02:00:00 UTC.")
	wantGap(t, w, "2026-05", "")
}

func TestALogThatCouldNeverBeReadIsNamed(t *testing.T) {
	w := lab(t)
	w.Refused = "applications/admin"
	w.At("03-01 02:00").Export()
	wantGap(t, w, "2026-02", "The audit log could not all be read.")
}

func TestNothingIsInferredAcrossAHoleInTheLog(t *testing.T) {
	w := lab(t)
	w.At("02-01 02:00").Collect(archive.Activity).Export()
	w.At("10-01 02:00").Collect(archive.Members, archive.Activity).Export()
	wantAccess(t, w.History(), "team", "", "2026-01", "team joe [] before 10-01, still, possible")
	wantAccess(t, w.History(), "team", "", "2026-05", "team joe [] before 10-01, still, inferred")
}

func TestNamingAPersonByAnAlias(t *testing.T) {
	w := lab(t).Collect(archive.Members, archive.Users)
	w.Do("PATCH", "users/joe@example.com", `{"aliases":["joseph@example.com"]}`)
	w.At("03-01 02:00").Export()
	wantAccess(t, w.History(), "lab", "Joseph", "", "lab joe [team] before 03-01, still, certain")
}

func TestSomeoneWithNoAccountIsNotSurelyInTheWholeOrganisation(t *testing.T) {
	w := lab(t)
	w.At("03-01 02:00").Collect(archive.Members).Export()
	w.Do("DELETE", "users/joe@example.com", "")
	w.At("05-01 02:00").Collect(archive.Members, archive.Users).Export() // Google no longer lists the deleted account
	h := w.History()
	wantAccess(t, h, "all", "joe", "2026-05", "all (whole organisation) [] before 03-01, still, possible")
	latest, err := h.At(t.Context(), history.Ref{})
	check(t, err)
	for member, want := range map[string]int{"joe@example.com": 0, "ida@example.com": 2} {
		rows, err := h.EffectiveMembers(t.Context(), latest, history.MemberQuery{Member: member})
		check(t, err)
		got := 0
		for _, err := range rows.All {
			check(t, err)
			got++
		}
		if got != want {
			t.Errorf("%s is in %d groups; want %d", member, got, want)
		}
	}
}
