package e2e

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

func TestMemberChanges(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).withTeam(user("1", "ana@example.com"), user("2", "ben@example.com"), user("3", "cy@example.com"), user("4", "di@example.com"))
	w.wantWhole()
	promoted, suspended := user("1", "ana@example.com"), user("2", "benjamin@example.com")
	promoted.Role, suspended.Status = "OWNER", "SUSPENDED"
	w.withTeam(promoted, suspended, user("5", "cy@example.com"), user("6", "eve@partner.example"))
	s := w.wantWhole("member_changed team ana role MEMBER>OWNER",
		"member_changed team benjamin email ben>benjamin", "member_changed team benjamin status ACTIVE>SUSPENDED",
		"member_removed team cy", "member_added team cy", // another account with the same address
		"member_removed team di", "member_added team eve@partner.example")
	g := groupIn(t, s, "team@example.com")
	wantEqual(t, []int{*g.MembersCount, *g.OwnersCount, *g.ManagersCount, *g.ExternalCount}, []int{4, 1, 0, 1})

	w.do(admin, "POST", groupsPath, `{"email":"new@example.com"}`)
	w.add(admin, "new@example.com", "ana@example.com")
	w.wantWhole("group_created new", "member_added new ana")
}

func TestOddMembers(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).withTeam(
		sandbox.Member{ID: "C01abc234", Role: "MEMBER", Type: "CUSTOMER"},
		sandbox.Member{ID: "0x9", Type: "GROUP", Email: "team@partner.example"},
		sandbox.Member{ID: "7", Type: "USER", Email: "insider@example.com"},
		sandbox.Member{ID: "8", Role: "MEMBER", Type: "USER", Email: "guest@partner.example"},
		sandbox.Member{ID: "8", Role: "MEMBER", Type: "USER", Email: "guest.too@partner.example"})
	w.on("/0x9/members", failing(403, "forbidden"))
	wantEqual(t, membersIn(t, w.wantWhole(), "team@example.com"), []schema.Member{
		{MemberID: "C01abc234", Role: "MEMBER", Type: "CUSTOMER"},
		{MemberID: "8", Email: "guest.too@partner.example", Role: "MEMBER", Type: "USER", External: true},
		{MemberID: "8", Email: "guest@partner.example", Role: "MEMBER", Type: "USER", External: true},
		{MemberID: "7", Email: "insider@example.com", Role: "MEMBER", Type: "USER"},
		{MemberID: "0x9", Email: "team@partner.example", Role: "MEMBER", Type: "GROUP", External: true},
	}, cmpopts.IgnoreFields(schema.Member{}, "Stamp", "GroupID", "GroupEmail", "ReadAt"))
	w.wantWhole()
}

func TestAMissingIDOrAddressIsNoChange(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members)
	for _, member := range []sandbox.Member{user("1", "ana@example.com"), user("", "ana@example.com"), user("1", ""), user("1", "ana@example.com")} {
		got := membersIn(t, w.withTeam(member).wantWhole(), "team@example.com")[0]
		wantEqual(t, got.MemberID+" "+got.Email, "1 ana@example.com")
	}
}

func TestInsideIsDecidedByDomain(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).withTeam(user("1", "a@example.org"), user("2", "b@example.net"), user("3", "c@sister.example"))
	outsiders := func(s *archive.Snapshot) int { return *groupIn(t, s, "team@example.com").ExternalCount }
	wantEqual(t, outsiders(w.wantWhole()), 3)
	w.config.Collect = append(w.config.Collect, archive.Domains)
	wantEqual(t, outsiders(w.wantWhole()), 1)
	w.on("/domains", once(editing(func(body map[string]any) { body["domains"] = body["domains"].([]any)[:1] })))
	wantEqual(t, outsiders(w.wantWhole()), 1)
	w.on("/domains", failing(403, "forbidden"))
	wantEqual(t, outsiders(w.wantProblem("domains: Google answered 403")), 1)
	w.heal()
	w.config.InternalDomains = []string{"Sister.example"}
	wantEqual(t, outsiders(w.wantWhole()), 0)
}

func TestShortMemberList(t *testing.T) {
	t.Parallel()
	all := users(263)
	w := company(t, archive.Members).withTeam(all...)
	w.wantWhole()
	w.on("/members", withoutToken)
	wantEqual(t, len(rows[schema.Member](t, w.wantWhole())), 263) // those listed and those confirmed add up

	w.withTeam(slices.Concat(all[1:262], []sandbox.Member{user("9", "zoe@example.com")})...)
	g := groupIn(t, w.wantProblem("list was short", "member_removed team u000", "member_removed team u262"), "team@example.com")
	wantEqual(t, []any{*g.CountMismatch, g.MembersState}, []any{true, schema.StatePartial})
	w.heal()
	wantEqual(t, *groupIn(t, w.wantWhole("member_added team zoe"), "team@example.com").CountMismatch, false)
}

func TestShortListWithNoAnswerAboutTheRestRemovesNobody(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).withTeam(users(5)...)
	w.wantWhole()
	w.onAll(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		switch {
		case strings.HasSuffix(r.URL.Path, "/members"):
			answering(200, `{"kind":"admin#directory#members"}`)(rw, r, next)
		case strings.Contains(r.URL.Path, "/members/"):
			failing(503, "backendError")(rw, r, next)
		default:
			next.ServeHTTP(rw, r)
		}
	})
	wantEqual(t, len(rows[schema.Member](t, w.wantProblem("did not agree"))), 5)
}

func TestShortFirstMemberListGivesNoFalseAdditions(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).withTeam(users(263)...)
	w.on("/members", withoutToken)
	w.wantProblem("list was short")
	w.heal()
	w.wantWhole()
	w.withTeam(users(264)...).wantWhole("member_added team u263")
}

// withCount makes Google count a group's members wrongly, or in another way.
func withCount(offset int, members cloudtest.Interceptor) cloudtest.Interceptor {
	recount := func(group map[string]any) {
		count, _ := strconv.Atoi(group["directMembersCount"].(string))
		group["directMembersCount"] = strconv.Itoa(count + offset)
	}
	return func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		switch {
		case strings.HasSuffix(r.URL.Path, "/groups"):
			editing(func(body map[string]any) { recount(body["groups"].([]any)[0].(map[string]any)) })(w, r, next)
		case strings.HasSuffix(r.URL.Path, "/0team"):
			editing(recount)(w, r, next)
		case strings.HasSuffix(r.URL.Path, "/members") && members != nil:
			members(w, r, next)
		default:
			next.ServeHTTP(w, r)
		}
	}
}

func TestACountThatIsAlwaysTooHighLosesNoChange(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).withTeam(users(3)...)
	w.onAll(withCount(1, nil))
	w.wantProblem("list was short")
	w.withTeam(users(4)[1:]...).wantProblem("list was short", "member_removed team u000", "member_added team u003")
}

func TestACountOfUsersOnlyHidesNoShortList(t *testing.T) {
	t.Parallel()
	nested := sandbox.Member{ID: "0x9", Email: "ops@partner.example", Type: "GROUP"}
	w := company(t, archive.Members).withTeam(append([]sandbox.Member{nested}, users(3)...)...)
	w.onAll(withCount(-1, nil))
	wantEqual(t, *groupIn(t, w.wantWhole(), "team@example.com").CountMismatch, false)
	w.onAll(withCount(-1, editing(func(body map[string]any) { body["members"] = body["members"].([]any)[:3] })))
	wantEqual(t, len(rows[schema.Member](t, w.wantWhole())), 4)
}

func TestUnreadableMembersAreCarriedForward(t *testing.T) {
	t.Parallel()
	for _, status := range []int{403, 503, 404} {
		w := company(t, archive.Members)
		first := w.wantWhole()
		w.on(groupIn(t, first, "finance@example.com").GroupID+"/members", failing(status, "refused"))
		w.add(admin, "sales@example.com", "x@example.com")
		w.wantProblem("members of finance@example.com", "member_added sales x")
		w.remove(admin, "finance@example.com", "sam.reed@example.com")
		s := w.wantProblem("members of finance@example.com")

		g, members := groupIn(t, s, "finance@example.com"), membersIn(t, s, "finance@example.com")
		wantEqual(t, []any{g.MembersState, *g.MembersReadAt, len(members), members[0].ReadAt}, []any{schema.StateCarried, first.StartedAt, 5, first.StartedAt})
		w.heal()
		wantEqual(t, rows[schema.Change](t, w.wantWhole("member_removed finance sam.reed"))[0].Since, first.StartedAt)
	}
}

func TestNeverReadIsNotEmpty(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).withTeam(users(1)...)
	w.on("/members", failing(403, "forbidden"))
	s := w.wantProblem("members of team@example.com")
	if g := groupIn(t, s, "team@example.com"); g.MembersState != schema.StateUnknown || g.MembersCount != nil || g.OwnersCount != nil {
		t.Errorf("got %+v; want an unknown state and null counts", g)
	}
	wantText(t, strings.Join(s.NotChecked, " "), "empty", "no-owner")

	// A group that is created unreadable did start empty, so its members are additions.
	w.do(admin, "POST", groupsPath, `{"email":"new@example.com"}`)
	w.add(admin, "new@example.com", "ana@example.com")
	w.wantProblem("members of", "group_created new")
	w.heal()
	wantEqual(t, rows[schema.Change](t, w.wantWhole("member_added new ana"))[0].Since, s.StartedAt)
}

func TestGroupDeletedBetweenListingAndReading(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members, archive.Settings).withTeam(users(1)...)
	w.wantWhole()
	w.on("/groups", editing(func(map[string]any) { w.tenant.Replace(nil) }))
	wantEqual(t, w.export().Summary().ProblemsAccepted, true)
	wantEqual(t, len(rows[schema.Group](t, w.wantWhole("group_deleted team", "member_removed team u000"))), 0)
}

// An API is given up at its tenth refusal in a row, with up to 64 calls in flight.
func TestAFailureOfEveryGroupIsReportedOnce(t *testing.T) {
	t.Parallel()
	for fix, c := range map[string]struct {
		fault     cloudtest.Interceptor
		mostCalls int
	}{
		"gcloud services enable groupssettings.googleapis.com": {failing(403, "accessNotConfigured"), 64 + 9},
		"apps.groups.settings":                                 {failing(403, "insufficientPermissions"), 64 + 9},
		"Groups Reader":                                        {failing(403, "forbidden"), 300},
	} {
		w := newWorld(t, sandbox.Options{Groups: 700, Members: 1000})
		w.config.Collect = []archive.Part{archive.Members, archive.Settings}
		w.on("@example.com", c.fault)
		s := w.wantProblem(fix)
		if calls := w.calls(settingsPath); calls > c.mostCalls {
			t.Errorf("%s: %d calls; want at most %d", fix, calls, c.mostCalls)
		}
		for _, g := range rows[schema.Group](t, s) {
			wantEqual(t, []schema.ReadState{g.MembersState, g.SettingsState}, []schema.ReadState{schema.StateRead, schema.StateUnknown})
		}
	}
}

func TestTurningPartsOnAndOffNeitherMakesNorLosesChanges(t *testing.T) {
	t.Parallel()
	w := company(t)
	for _, parts := range [][]archive.Part{nil, everything, nil, {archive.Members}, everything} {
		w.config.Collect = parts
		w.wantWhole()
	}
	w.config.Collect = nil
	w.add(admin, "sales@example.com", "x@example.com")
	w.do(admin, "PATCH", settingsPath+"/sales@example.com", `{"whoCanJoin":"ANYONE_CAN_JOIN"}`)
	w.do(admin, "DELETE", groupsPath+"/office-paris@example.com", "")
	w.wantWhole("group_changed sales direct_members_count 4>5", "group_deleted office-paris")
	w.config.Collect = []archive.Part{archive.Members, archive.Settings}
	w.wantWhole("member_added sales x", "setting_changed sales whoCanJoin CAN_REQUEST_TO_JOIN>ANYONE_CAN_JOIN",
		"member_removed office-paris hugo.blanc", "member_removed office-paris ines.costa")
}
