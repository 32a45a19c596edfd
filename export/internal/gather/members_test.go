package gather_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

func TestAStaleListAfterARemovalGivesOneRemoval(t *testing.T) {
	t.Parallel()
	w, stale := fixture.Company(t, archive.Members).WithTeam(fixture.Users(3)...), fixture.Company(t).WithTeam(fixture.Users(3)...)
	w.WantWhole()
	w.WithTeam(fixture.Users(2)...).WantWhole("member_removed team u002")
	w.On("/members", fixture.Once(fixture.StaleAnswer(stale.Tenant)))
	w.WantWhole()
	w.On("/members", fixture.StaleAnswer(stale.Tenant))
	w.WantProblem("did not agree")
	w.Heal()
	w.WantWhole()
}

func hiding(email string) cloudtest.Interceptor {
	return fixture.Editing(func(body map[string]any) {
		members, _ := body["members"].([]any)
		body["members"] = slices.DeleteFunc(members, func(m any) bool { return m.(map[string]any)["email"] == email })
	})
}

func TestAMemberWhoseMailBouncesStays(t *testing.T) {
	t.Parallel()
	for _, countOffset := range []int{0, -1} {
		w := fixture.Company(t, archive.Members).WithTeam(fixture.Users(9)...)
		w.WantWhole()
		w.OnAll(fixture.WithCount(countOffset, hiding("u008@example.com")))
		w.WantWhole()
		// Nor are they lost among more removals than are asked about one by one.
		s := w.WithTeam(fixture.Users(9)[5:]...).WantWhole("member_removed team u000", "member_removed team u001",
			"member_removed team u002", "member_removed team u003", "member_removed team u004")
		expect.Equal(t, fixture.MembersIn(t, s, "team@example.com")[3].ReadAt, s.StartedAt)
	}
}

func TestAYesProvesNothingOfSomeoneWithAnotherWayIn(t *testing.T) {
	t.Parallel()
	w, inner := fixture.Company(t, archive.Members), sandbox.Member{ID: "0in", Email: "inner@example.com", Type: "GROUP"}
	with := func(direct ...sandbox.Member) *fixture.World {
		w.Tenant.Replace([]sandbox.Group{
			{ID: "0team", Email: "team@example.com", Members: append(direct, inner)},
			{ID: inner.ID, Email: inner.Email, Members: fixture.Users(1)},
		})
		return w
	}
	with(fixture.Users(1)...).WantWhole()
	w.On("/0team/members/1000", fixture.Answering(200, `{"id":"1000","email":"u000@example.com","role":"MEMBER"}`))
	with().WantWhole("member_removed team u000")
	with(fixture.Users(1)...).WantWhole("member_added team u000")
}

func TestOddWaysOfSayingThatSomeoneLeft(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).WithTeam(fixture.Users(201)...)
	w.WantWhole()
	w.On("/members/1200", fixture.Refusing(400, "Missing required field: memberKey"))
	w.WithTeam(fixture.Users(200)...).WantWhole("member_removed team u200")

	w = fixture.Company(t, archive.Members).WithTeam(fixture.Users(1)...)
	w.WantWhole()
	w.On("/members", fixture.Answering(200, ""))
	w.WithTeam().WantWhole("member_removed team u000")
}

func TestWitnessesAreCheap(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members)
	groups := []sandbox.Group{{ID: "0big", Email: "big@example.com", Members: fixture.Users(5000)}}
	for i := range 999 {
		groups = append(groups, sandbox.Group{ID: fmt.Sprint("0g", i), Email: fmt.Sprintf("g%d@example.com", i), Members: fixture.Users(12)})
	}
	w.Tenant.Replace(groups)
	w.WantWhole()
	first := w.Calls("")
	w.WantWhole()
	expect.Equal(t, w.Calls(""), first)

	groups[0].Members = nil
	for i := 1; i <= 10; i++ {
		groups[i].Members = fixture.Users(12 + i)[i:] // i leave, and i join
	}
	w.Tenant.Replace(groups)
	expect.Equal(t, len(fixture.Rows[schema.Change](t, w.Export())), 5000+110)
	calls := w.Calls("")
	if t.Logf("%d calls unchanged, %d changed", first, calls); calls > first*105/100 {
		t.Errorf("%d calls; want at most 5%% more than %d", calls, first)
	}
}
