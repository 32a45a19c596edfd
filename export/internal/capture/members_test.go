package capture_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

func TestMemberChanges(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).WithTeam(fixture.User("1", "ana@example.com"), fixture.User("2", "ben@example.com"), fixture.User("3", "cy@example.com"), fixture.User("4", "di@example.com"))
	w.WantWhole()
	promoted, suspended := fixture.User("1", "ana@example.com"), fixture.User("2", "benjamin@example.com")
	promoted.Role, suspended.Status = "OWNER", "SUSPENDED"
	w.WithTeam(promoted, suspended, fixture.User("5", "cy@example.com"), fixture.User("6", "eve@partner.example"))
	s := w.WantWhole("member_changed team ana role MEMBER>OWNER",
		"member_changed team benjamin email ben>benjamin", "member_changed team benjamin status ACTIVE>SUSPENDED",
		"member_removed team cy", "member_added team cy", // another account with the same address
		"member_removed team di", "member_added team eve@partner.example")
	g := fixture.GroupIn(t, s, "team@example.com")
	expect.Equal(t, []int{*g.MembersCount, *g.OwnersCount, *g.ManagersCount, *g.ExternalCount}, []int{4, 1, 0, 1})

	w.Do("POST", fixture.GroupsPath, `{"email":"new@example.com"}`)
	w.Add("new@example.com", "ana@example.com")
	w.WantWhole("group_created new", "member_added new ana")
}

func TestOddMembers(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).WithTeam(
		sandbox.Member{ID: "C01abc234", Role: "MEMBER", Type: "CUSTOMER"},
		sandbox.Member{ID: "0x9", Type: "GROUP", Email: "team@partner.example"},
		sandbox.Member{ID: "7", Type: "USER", Email: "insider@example.com"},
		sandbox.Member{ID: "8", Role: "MEMBER", Type: "USER", Email: "guest@partner.example"},
		sandbox.Member{ID: "8", Role: "MEMBER", Type: "USER", Email: "guest.too@partner.example"})
	w.On("/0x9/members", fixture.Failing(403, "forbidden"))
	expect.Equal(t, fixture.MembersIn(t, w.WantWhole(), "team@example.com"), []schema.Member{
		{MemberID: "C01abc234", Role: "MEMBER", Type: "CUSTOMER"},
		{MemberID: "8", Email: "guest.too@partner.example", Role: "MEMBER", Type: "USER", External: true},
		{MemberID: "8", Email: "guest@partner.example", Role: "MEMBER", Type: "USER", External: true},
		{MemberID: "7", Email: "insider@example.com", Role: "MEMBER", Type: "USER"},
		{MemberID: "0x9", Email: "team@partner.example", Role: "MEMBER", Type: "GROUP", External: true},
	}, cmpopts.IgnoreFields(schema.Member{}, "Stamp", "GroupID", "GroupEmail", "ReadAt"))
	w.WantWhole()
}

func TestAMissingIDOrAddressIsNoChange(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members)
	for _, member := range []sandbox.Member{fixture.User("1", "ana@example.com"), fixture.User("", "ana@example.com"), fixture.User("1", ""), fixture.User("1", "ana@example.com")} {
		got := fixture.MembersIn(t, w.WithTeam(member).WantWhole(), "team@example.com")[0]
		expect.Equal(t, got.MemberID+" "+got.Email, "1 ana@example.com")
	}
}

func TestInsideIsDecidedByDomain(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).WithTeam(fixture.User("1", "a@example.org"), fixture.User("2", "b@example.net"), fixture.User("3", "c@sister.example"))
	outsiders := func(s *archive.Snapshot) int { return *fixture.GroupIn(t, s, "team@example.com").ExternalCount }
	expect.Equal(t, outsiders(w.WantWhole()), 3)
	w.Config.Collect = append(w.Config.Collect, archive.Domains)
	expect.Equal(t, outsiders(w.WantWhole()), 1)
	w.On("/domains", fixture.Once(fixture.Editing(func(body map[string]any) { body["domains"] = body["domains"].([]any)[:1] })))
	expect.Equal(t, outsiders(w.WantWhole()), 1)
	w.On("/domains", fixture.Failing(403, "forbidden"))
	expect.Equal(t, outsiders(w.WantProblem("domains: Google answered 403")), 1)
	w.Heal()
	w.Config.InternalDomains = []string{"Sister.example"}
	expect.Equal(t, outsiders(w.WantWhole()), 0)
}

func TestShortMemberList(t *testing.T) {
	t.Parallel()
	all := fixture.Users(263)
	w := fixture.Company(t, archive.Members).WithTeam(all...)
	w.WantWhole()
	w.On("/members", fixture.WithoutToken)
	expect.Equal(t, len(fixture.Rows[schema.Member](t, w.WantWhole())), 263) // those listed and those confirmed add up

	w.WithTeam(slices.Concat(all[1:262], []sandbox.Member{fixture.User("9", "zoe@example.com")})...)
	g := fixture.GroupIn(t, w.WantProblem("list was short", "member_removed team u000", "member_removed team u262"), "team@example.com")
	expect.Equal(t, []any{*g.CountMismatch, g.MembersState}, []any{true, schema.StatePartial})
	w.Heal()
	expect.Equal(t, *fixture.GroupIn(t, w.WantWhole("member_added team zoe"), "team@example.com").CountMismatch, false)
}

func TestShortListWithNoAnswerAboutTheRestRemovesNobody(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).WithTeam(fixture.Users(5)...)
	w.WantWhole()
	w.OnAll(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		switch {
		case strings.HasSuffix(r.URL.Path, "/members"):
			fixture.Answering(200, `{"kind":"admin#directory#members"}`)(rw, r, next)
		case strings.Contains(r.URL.Path, "/members/"):
			fixture.Failing(503, "backendError")(rw, r, next)
		default:
			next.ServeHTTP(rw, r)
		}
	})
	expect.Equal(t, len(fixture.Rows[schema.Member](t, w.WantProblem("did not agree"))), 5)
}

func TestShortFirstMemberListGivesNoFalseAdditions(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).WithTeam(fixture.Users(263)...)
	w.On("/members", fixture.WithoutToken)
	w.WantProblem("list was short")
	w.Heal()
	w.WantWhole()
	w.WithTeam(fixture.Users(264)...).WantWhole("member_added team u263")
}

func TestACountThatIsAlwaysTooHighLosesNoChange(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).WithTeam(fixture.Users(3)...)
	w.OnAll(fixture.WithCount(1, nil))
	w.WantProblem("list was short")
	w.WithTeam(fixture.Users(4)[1:]...).WantProblem("list was short", "member_removed team u000", "member_added team u003")
}

func TestACountOfUsersOnlyHidesNoShortList(t *testing.T) {
	t.Parallel()
	nested := sandbox.Member{ID: "0x9", Email: "ops@partner.example", Type: "GROUP"}
	w := fixture.Company(t, archive.Members).WithTeam(append([]sandbox.Member{nested}, fixture.Users(3)...)...)
	w.OnAll(fixture.WithCount(-1, nil))
	expect.Equal(t, *fixture.GroupIn(t, w.WantWhole(), "team@example.com").CountMismatch, false)
	w.OnAll(fixture.WithCount(-1, fixture.Editing(func(body map[string]any) { body["members"] = body["members"].([]any)[:3] })))
	expect.Equal(t, len(fixture.Rows[schema.Member](t, w.WantWhole())), 4)
}

func TestUnreadableMembersAreCarriedForward(t *testing.T) {
	t.Parallel()
	for _, status := range []int{403, 503, 404} {
		w := fixture.Company(t, archive.Members)
		first := w.WantWhole()
		w.On(fixture.GroupIn(t, first, "finance@example.com").GroupID+"/members", fixture.Failing(status, "refused"))
		w.Add("sales@example.com", "x@example.com")
		w.WantProblem("members of finance@example.com", "member_added sales x")
		w.Remove("finance@example.com", "sam.reed@example.com")
		s := w.WantProblem("members of finance@example.com")

		g, members := fixture.GroupIn(t, s, "finance@example.com"), fixture.MembersIn(t, s, "finance@example.com")
		expect.Equal(t, []any{g.MembersState, *g.MembersReadAt, len(members), members[0].ReadAt}, []any{schema.StateCarried, first.StartedAt, 5, first.StartedAt})
		w.Heal()
		expect.Equal(t, fixture.Rows[schema.Change](t, w.WantWhole("member_removed finance sam.reed"))[0].Since, first.StartedAt)
	}
}

func TestNeverReadIsNotEmpty(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).WithTeam(fixture.Users(1)...)
	w.On("/members", fixture.Failing(403, "forbidden"))
	s := w.WantProblem("members of team@example.com")
	if g := fixture.GroupIn(t, s, "team@example.com"); g.MembersState != schema.StateUnknown || g.MembersCount != nil || g.OwnersCount != nil {
		t.Errorf("got %+v; want an unknown state and null counts", g)
	}
	expect.Text(t, strings.Join(s.NotChecked, " "), "empty", "no-owner")

	// A group that is created unreadable did start empty, so its members are additions.
	w.Do("POST", fixture.GroupsPath, `{"email":"new@example.com"}`)
	w.Add("new@example.com", "ana@example.com")
	w.WantProblem("members of", "group_created new")
	w.Heal()
	expect.Equal(t, fixture.Rows[schema.Change](t, w.WantWhole("member_added new ana"))[0].Since, s.StartedAt)
}
