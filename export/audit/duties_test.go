package audit

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/schema"
)

const aApartFromB = "separation_of_duties: [{name: Pay, groups: [a@example.com, b@example.com]}]\n"

func apart(lists string) string { return "separation_of_duties: [{name: Pay, " + lists + "}]\n" }

func (t *tenant) join(person string, groups ...string) *tenant {
	for _, group := range groups {
		t.add(group, schema.Member{MemberID: person, Email: person + "@example.com", Type: schema.TypeUser})
	}
	return t
}

func (t *tenant) with(change func(*tenant)) *tenant {
	change(t)
	return t
}

// conflicts commits the tenant, and gives only what conflicting-duties says.
func (t *tenant) conflicts(tb testing.TB, dir, policy string) (conflicts []schema.Finding, isChecked bool) {
	findings, notChecked := t.commit(tb, dir, policy)
	conflicts = slices.DeleteFunc(findings, func(f schema.Finding) bool { return f.Rule != ConflictingDuties })
	return conflicts, !slices.Contains(notChecked, ConflictingDuties)
}

func briefConflicts(conflicts []schema.Finding) (lines []string) {
	shorter := strings.NewReplacer("@example.com", "", conflictOpening+`"Pay" keeps apart: `, "")
	for _, f := range conflicts {
		lines = append(lines, f.MemberID+": "+shorter.Replace(f.Detail))
	}
	return lines
}

func latest(t testing.TB, dir string) *archive.Snapshot {
	a, err := archive.Open(t.Context(), dir)
	if err != nil {
		t.Fatal(err)
	}
	s, err := a.Latest(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestWhoHoldsConflictingDuties(t *testing.T) {
	everyone := schema.Member{MemberID: "C0", Type: schema.TypeCustomer}
	guest := func(id, address string) schema.Member {
		return schema.Member{MemberID: id, Email: address, Type: schema.TypeUser, External: true}
	}
	for name, c := range map[string]struct {
		tenant *tenant
		policy string
		want   []string
	}{
		"the shortest paths, in a cycle": {
			healthy("a", "b", "c", "d").nest("b", "c").nest("c", "d").nest("d", "b").join("ana", "a", "d").join("bo", "a", "c", "d"),
			aApartFromB, []string{"ana: a, directly; and b, through c > d.", "bo: a, directly; and b, through c."}},
		"one duty nested in the other": {healthy("a", "b").nest("a", "b").join("ana", "b").join("bo", "a"),
			aApartFromB, []string{"ana: a, through b; and b, directly."}},
		"three duties are one finding": {healthy("a", "b", "c").grant("c", "_GROUPS_ADMIN_ROLE").join("ana", "c", "b", "a"),
			apart("groups: [A@example.com, b@example.com], roles: Groups Admin"),
			[]string{"ana: a, directly; and b, directly; and _GROUPS_ADMIN_ROLE from c, directly."}},
		"two roles of one group": {healthy("a").grant("a", "r").grant("a", "s").join("ana", "a"),
			apart("roles: [r, s]"), []string{"ana: r from a, directly; and s from a, directly."}},
		"one role from two groups": {healthy("a", "b", "c").grant("a", "r").grant("b", "r").grant("c", "s").join("ana", "a", "b"),
			apart(`roles: [r, "*"]`), nil},
		"a pattern is one duty": {healthy("a1", "a2", "b").join("ana", "a1", "a2"), apart("groups: [a*, b*]"), nil},
		"lines that overlap": {healthy("a1", "a2", "c").nest("a1", "c").nest("a2", "c").join("ana", "a1").join("bo", "c"),
			apart("groups: [a*, a1@example.com]"), []string{"bo: a2, through c; and a1, through c."}},
		"an alias domain": {healthy("a", "b").join("ana", "a", "b").with(func(t *tenant) { t.groups[1].NonEditableAliases = []string{"b@alias.example"} }),
			apart("groups: [a@example.com, b@alias.example]"), []string{"ana: a, directly; and b, directly."}},
		"an address beats an alias": {healthy("a", "b", "c").join("ana", "a", "c").with(func(t *tenant) { t.groups[2].Aliases = []string{"b@example.com"} }),
			aApartFromB, nil},
		"everyone holds one": {healthy("a", "b").join("ana", "a").add("a", guest("9", "x@partner.example")).add("b", everyone),
			aApartFromB, []string{"ana: a, directly; and b, directly, where everyone is a member."}},
		"everyone holds both": {healthy("a", "b").add("a", everyone).add("b", everyone),
			aApartFromB, []string{"C0: a, directly; and b, directly."}},
		"one person written in two ways": {healthy("a", "b").add("a", guest("9", "kim.vale@gmail.com")).add("b", guest("", "kimvale@gmail.com")),
			aApartFromB, []string{"9: a, directly; and b, directly."}},
	} {
		t.Run(name, func(t *testing.T) {
			conflicts, isChecked := c.tenant.conflicts(t, t.TempDir(), c.policy)
			wantLines(t, briefConflicts(conflicts), c.want...)
			if !isChecked {
				t.Error("the rule was not checked")
			}
		})
	}
}

func TestAConflictSaysWhenAnOutsiderIsKeptOut(t *testing.T) {
	tenant := healthy("a", "b", "c").nest("a", "c").add("b", outsider).add("c", outsider).join("ana", "b", "c")
	tenant.set(nesting.AllowOutsiders, "false")
	tenant.began = nesting.ClosingBegan
	conflicts, _ := tenant.conflicts(t, t.TempDir(), aApartFromB)
	wantLines(t, briefConflicts(conflicts),
		"9: a, through c, but kept out while a has allowExternalMembers off; and b, directly.",
		"ana: a, through c; and b, directly.")
}

func TestDutiesAreNotCheckedWhenAConflictCouldGoUnseen(t *testing.T) {
	const policy = "separation_of_duties:\n- {name: Pay, groups: [a@example.com, b@example.com], roles: r}\n"
	state := func(group int, state schema.ReadState) func(*tenant) {
		return func(t *tenant) { t.groups[group].MembersState = state }
	}
	problem := func(part archive.Part) func(*tenant) {
		return func(t *tenant) { t.problems = []archive.Problem{{Part: part, Message: "refused"}} }
	}
	for _, c := range []struct {
		change  func(*tenant)
		another string
		want    string
	}{
		{change: state(3, schema.StateUnknown)}, // no duty leads to it
		{change: problem(archive.Settings)},
		{change: state(0, schema.StatePartial), want: "the members of a@example.com could not"},
		{change: state(2, schema.StateCarried), want: "the members of c@example.com could not"},
		{change: state(2, schema.StateUnknown), want: "the members of c@example.com could not"},
		{change: problem(archive.IAM), want: "the part iam could not"},
		{change: problem(archive.Groups), want: "the list of groups could not"},
		{change: func(t *tenant) { t.parts = append(t.parts, archive.Roles) }, want: "the part roles could not"},
		{change: func(t *tenant) { t.parts = []archive.Part{archive.Members, archive.Settings} }, want: "neither roles nor iam"},
		{change: func(t *tenant) { t.nest("a", "d").nest("d", "foreign") }, want: "d@example.com contains foreign@example.com"},
		{another: "- {name: X, groups: [a@example.com, bb@example.com]}", want: "line 3, separation_of_duties.groups: bb@"},
		{another: "- {name: X, groups: [a@example.com, x*]}", want: "line 3, separation_of_duties.groups: x*"},
		{another: "- {name: X, roles: [r, rr]}", want: "line 3, separation_of_duties.roles: rr"},
		{another: "- {name: X, groups: [a@example.com, a*]}", want: `line 3, separation_of_duties: "X"`},
	} {
		tenant := healthy("a", "b", "c", "d").nest("b", "c").grant("c", "r").join("ana", "a", "b")
		if c.change != nil {
			c.change(tenant)
		}
		dir := t.TempDir()
		conflicts, isChecked := tenant.conflicts(t, dir, policy+c.another)
		p, _ := parsePolicy([]byte(policy + c.another))
		unmatched, unread, err := p.DutyGaps(t.Context(), latest(t, dir))
		gaps := fmt.Sprint(unmatched, unread)
		if err != nil || len(conflicts) != 1 || isChecked != (c.want == "") || !strings.Contains(gaps, c.want) {
			t.Errorf("want %q and one conflict; got %s, %q, checked %v, %v", c.want, gaps, briefConflicts(conflicts), isChecked, err)
		}
	}
}

func TestAGroupFromOutsideStandsForItsMembers(t *testing.T) {
	tenant := healthy("a", "b").nest("a", "foreign").nest("b", "foreign")
	conflicts, isChecked := tenant.conflicts(t, t.TempDir(), aApartFromB)
	wantLines(t, briefConflicts(conflicts), "foreign: a, directly; and b, directly.")
	if isChecked {
		t.Error("the rule was checked, though the group's members are unknown")
	}
}

func TestAConflictKeepsItsFirstSeenWhileItLasts(t *testing.T) {
	const first = `- {name: "Pay \"A\": x", groups: [a*, b@example.com]}` + "\n"
	const second = "- {name: Keys, groups: a*, roles: r}\n"
	anaIn := func(groups ...string) *tenant {
		return healthy("a1", "a2", "b", "c").grant("c", "r").join("ana", groups...)
	}
	withoutRoles := func(t *tenant) {
		t.parts = []archive.Part{archive.Members, archive.Settings}
		t.grants = nil
	}
	dir := t.TempDir()
	for _, step := range []struct {
		tenant  *tenant
		entries string
		want    []string
	}{
		{anaIn("a1", "b"), first + second, []string{"Mar 31"}},
		{anaIn("a1", "b", "c"), first + second, []string{"Mar 31", "Apr 1"}},
		{anaIn("a2", "b", "c"), second + first, []string{"Apr 1", "Mar 31"}},
		{anaIn("a2", "c").with(withoutRoles), first + second, nil},
		{anaIn("a2", "b", "c"), first + second, []string{"Apr 4", "Apr 1"}},
	} {
		conflicts, _ := step.tenant.conflicts(t, dir, "separation_of_duties:\n"+step.entries)
		var days []string
		for _, f := range conflicts {
			days = append(days, f.FirstSeen.Format("Jan 2"))
		}
		wantLines(t, days, step.want...)
	}
}

func TestThePolicyAdaptsConflictsAsAnyFinding(t *testing.T) {
	tenant := healthy("a", "b").join("ana", "a", "b").join("bo", "a", "b")
	conflicts, _ := tenant.conflicts(t, t.TempDir(), aApartFromB+`severities: {conflicting-duties: low}
exceptions: [{rule: conflicting-duties, group: a@example.com, member: bo@example.com, reason: r, expires: 2027-01-01}]`)
	const detail = ` Holds duties that "Pay" keeps apart: a, directly; and b, directly.`
	wantLines(t, brief(conflicts), "low conflicting-duties a false"+detail, "low conflicting-duties a true"+detail)

	conflicts, isChecked := tenant.conflicts(t, t.TempDir(), aApartFromB+"disabled_rules: [conflicting-duties]")
	if len(conflicts) > 0 || isChecked {
		t.Errorf("a rule that is off gave %+v, and checked is %v", conflicts, isChecked)
	}
}

// randomCompany nests each group in an earlier one or, now and then, in any. Each person is in perPerson groups.
func randomCompany(seed uint64, groups, people, perPerson int) *tenant {
	random := rand.New(rand.NewPCG(seed, 0))
	var names []string
	for i := range groups {
		names = append(names, fmt.Sprint("g", i))
	}
	t := healthy(names...)
	for i := 1; i < groups; i++ {
		t.nest(names[random.IntN(i)], names[i])
		if random.IntN(4) == 0 {
			t.nest(names[random.IntN(groups)], names[i])
		}
	}
	for person := range people {
		for _, i := range random.Perm(groups)[:perPerson] {
			t.join(fmt.Sprint("p", person), names[i])
		}
	}
	return t
}

func TestConflictsAgreeWithEffectiveMembership(t *testing.T) {
	for seed := range uint64(15) {
		tenant := randomCompany(seed, 10, 20, 2)
		dir := t.TempDir()
		conflicts, _ := tenant.conflicts(t, dir, apart("groups: [g2@example.com, g3@example.com, g4@example.com]"))
		graph, _, err := nesting.Read(t.Context(), latest(t, dir))
		if err != nil {
			t.Fatal(err)
		}
		for _, m := range tenant.members {
			graph.Add(m)
		}
		duties := map[string]int{}
		var got, want []string
		for _, id := range []string{"g2", "g3", "g4"} {
			for m := range graph.Members(id) {
				duties[m.MemberID]++
				if m.Type == schema.TypeUser && duties[m.MemberID] == 2 {
					want = append(want, m.MemberID)
				}
			}
		}
		for _, f := range conflicts {
			got = append(got, f.MemberID)
		}
		slices.Sort(got)
		slices.Sort(want)
		wantLines(t, got, want...)
	}
}

func BenchmarkDutiesOfTwentyThousandStaff(b *testing.B) {
	dir := b.TempDir()
	randomCompany(1, 500, 20_000, 5).commit(b, dir, "")
	s := latest(b, dir)
	entries := "separation_of_duties:\n- {name: Wide, groups: [g1*, g2*]}\n"
	for i := range 20 {
		entries += fmt.Sprintf("- {name: E%d, groups: [g%d@example.com, g%d@example.com]}\n", i, 10+i, 40+i)
	}
	for name, text := range map[string]string{"without": "", "with": entries} {
		policy, _ := parsePolicy([]byte(text))
		b.Run(name, func(b *testing.B) {
			count := 0
			for b.Loop() {
				count = 0
				_, err := Check(b.Context(), s, policy, func(schema.Finding) error {
					count++
					return nil
				})
				if err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(count), "findings")
		})
	}
}
