package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

// The lies are wrong answers that look right.

func staleAnswer(stale http.Handler) cloudtest.Interceptor {
	return func(w http.ResponseWriter, r *http.Request, _ http.Handler) { stale.ServeHTTP(w, r) }
}

var swapsAMember = editing(func(body map[string]any) {
	if members, ok := body["members"].([]any); ok {
		members[0] = user("666", "impostor@example.com")
	}
})

var dropsFields = editing(func(body map[string]any) {
	records := []any{body}
	for _, list := range []string{"groups", "members"} {
		items, _ := body[list].([]any)
		records = append(records, items...)
	}
	for _, record := range records {
		for _, field := range []string{"status", "role", "type", "name", "description", "aliases", "directMembersCount", "whoCanJoin"} {
			delete(record.(map[string]any), field)
		}
	}
})

func hiding(email string) cloudtest.Interceptor {
	return editing(func(body map[string]any) {
		members, _ := body["members"].([]any)
		body["members"] = slices.DeleteFunc(members, func(m any) bool { return m.(map[string]any)["email"] == email })
	})
}

func refusing(status int, message string) cloudtest.Interceptor {
	return answering(status, fmt.Sprintf(`{"error":{"code":%d,"message":%q}}`, status, message))
}

// It runs the binary, which waits as long as it does for Google.
func TestAGroupThatIsNotFoundForASecondIsNotDeleted(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).withTeam(users(2)...)
	w.onRealTime()
	w.wantWhole()
	w.wait(4 * time.Hour)
	began := sync.OnceValue(time.Now)
	w.onAll(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.Contains(r.URL.Path, "/0team") && time.Since(began()) < time.Second {
			refusing(404, "Resource Not Found: groupKey")(rw, r, next)
		} else {
			next.ServeHTTP(rw, r)
		}
	})
	wantText(t, string(must(w.exportCommand().CombinedOutput())(t)), "Snapshot 2: 1 group, 2 memberships", "0 changes")
}

func TestAStaleListAfterARemovalGivesOneRemoval(t *testing.T) {
	t.Parallel()
	w, stale := company(t, archive.Members).withTeam(users(3)...), company(t).withTeam(users(3)...)
	w.wantWhole()
	w.withTeam(users(2)...).wantWhole("member_removed team u002")
	w.on("/members", once(staleAnswer(stale.tenant)))
	w.wantWhole()
	w.on("/members", staleAnswer(stale.tenant))
	w.wantProblem("did not agree")
	w.heal()
	w.wantWhole()
}

func TestAMemberWhoseMailBouncesStays(t *testing.T) {
	t.Parallel()
	for _, countOffset := range []int{0, -1} {
		w := company(t, archive.Members).withTeam(users(9)...)
		w.wantWhole()
		w.onAll(withCount(countOffset, hiding("u008@example.com")))
		w.wantWhole()
		// Nor are they lost among more removals than are asked about one by one.
		s := w.withTeam(users(9)[5:]...).wantWhole("member_removed team u000", "member_removed team u001",
			"member_removed team u002", "member_removed team u003", "member_removed team u004")
		wantEqual(t, membersIn(t, s, "team@example.com")[3].ReadAt, s.StartedAt)
	}
}

func TestAYesProvesNothingOfSomeoneWithAnotherWayIn(t *testing.T) {
	t.Parallel()
	w, inner := company(t, archive.Members), sandbox.Member{ID: "0in", Email: "inner@example.com", Type: "GROUP"}
	with := func(direct ...sandbox.Member) *world {
		w.tenant.Replace([]sandbox.Group{
			{ID: "0team", Email: "team@example.com", Members: append(direct, inner)},
			{ID: inner.ID, Email: inner.Email, Members: users(1)},
		})
		return w
	}
	with(users(1)...).wantWhole()
	w.on("/0team/members/1000", answering(200, `{"id":"1000","email":"u000@example.com","role":"MEMBER"}`))
	with().wantWhole("member_removed team u000")
	with(users(1)...).wantWhole("member_added team u000")
}

func TestOddWaysOfSayingThatSomeoneLeft(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).withTeam(users(201)...)
	w.wantWhole()
	w.on("/members/1200", refusing(400, "Missing required field: memberKey"))
	w.withTeam(users(200)...).wantWhole("member_removed team u200")

	w = company(t, archive.Members).withTeam(users(1)...)
	w.wantWhole()
	w.on("/members", answering(200, ""))
	w.withTeam().wantWhole("member_removed team u000")
}

func TestFieldsThatAreLeftOutKeepTheirValues(t *testing.T) {
	t.Parallel()
	for _, path := range []string{"/members", "/groups", "/finance@example.com"} {
		w := company(t, archive.Members, archive.Settings)
		w.do(admin, "PATCH", usersPath+"/sam.reed@example.com", `{"suspended":true}`)
		first := w.wantWhole()
		w.on(path, dropsFields)
		wantEqual(t, len(rows[schema.Finding](t, w.wantWhole())), len(rows[schema.Finding](t, first)))
		w.heal()
		w.wantWhole()
	}
}

func TestASettingThatGoogleRenamesIsNoChange(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Settings)
	with := func(key string) *world {
		var groups []sandbox.Group
		for i := range 20 {
			groups = append(groups, sandbox.Group{ID: fmt.Sprint("0", i), Email: fmt.Sprintf("g%d@example.com", i),
				Settings: map[string]json.RawMessage{"whoCanJoin": []byte(`"INVITED_CAN_JOIN"`), key: []byte(`"OWNERS_ONLY"`)}})
		}
		w.tenant.Replace(groups)
		return w
	}
	with("whoCanInvite").wantWhole()
	with("whoCanModerateMembers").wantWhole()
	w.do(admin, "PATCH", settingsPath+"/g3@example.com", `{"whoCanModerateMembers":"NONE","newer":"x"}`)
	w.wantWhole("setting_changed g3 whoCanModerateMembers OWNERS_ONLY>NONE", "setting_changed g3 newer >x")
}

func TestOneGroupsRefusalCostsNoOther(t *testing.T) {
	t.Parallel()
	for _, fault := range []cloudtest.Interceptor{
		refusing(401, "Authorization Failed"), failing(403, "insufficientPermissions"), failing(403, "dailyLimitExceeded"),
	} {
		w := newWorld(t, sandbox.Options{Groups: 400, Members: 400})
		w.config.Collect = []archive.Part{archive.Settings}
		w.on("/finance@example.com", fault)
		groups := rows[schema.Group](t, w.wantProblem("settings of finance@example.com: Google answered 40"))
		wantEqual(t, len(slices.DeleteFunc(groups, func(g schema.Group) bool { return g.SettingsState != schema.StateRead })), 399)
	}
}

func TestProblemsQuoteGoogle(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Settings)
	w.on("@example.com", refusing(401, "Domain cannot use Api, Groups service is not installed."))
	w.wantProblem(`Google answered 401 "Domain cannot use Api, Groups service is not installed."`)
	w.on("@example.com", answering(200, "<html>Please sign in to the proxy</html>"))
	w.wantProblem(`Google answered 200 "Please sign in to the proxy"`)
}

func TestEndlessPagesCostOneGroup(t *testing.T) {
	t.Parallel()
	for _, rows := range []string{`[]`, `[{"id":"1"}]`} {
		w := company(t, archive.Members)
		var token atomic.Int64
		w.on(groupIn(t, w.wantWhole(), "finance@example.com").GroupID+"/members", func(rw http.ResponseWriter, _ *http.Request, _ http.Handler) {
			fmt.Fprintf(rw, `{"members":%s,"nextPageToken":"t%d"}`, rows, token.Add(1))
		})
		w.add(admin, "sales@example.com", "x@example.com")
		s := w.wantProblem("members of finance@example.com: Google's pages never came to an end", "member_added sales x")
		wantEqual(t, groupIn(t, s, "finance@example.com").MembersState, schema.StateCarried)
	}
}

func TestAPageOfTheListingThatIsRefusedLosesNoKnownGroup(t *testing.T) {
	t.Parallel()
	w := newWorld(t, sandbox.Options{Groups: 210})
	w.config.Collect = nil
	w.wantWhole()
	w.on("/groups", func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.URL.Query().Has("pageToken") {
			refusing(400, "Invalid Input")(rw, r, next)
		} else {
			next.ServeHTTP(rw, r)
		}
	})
	w.do(admin, "DELETE", groupsPath+"/support@example.com", "")
	wantEqual(t, len(rows[schema.Group](t, w.wantProblem(`"Invalid Input"`, "group_deleted support"))), 209)
}

func TestOneGroupsProblemWidensNoOthersWindow(t *testing.T) {
	t.Parallel()
	w := company(t)
	design := groupIn(t, w.wantWhole(), "design@example.com")
	w.do(admin, "DELETE", groupsPath+"/"+design.GroupID, "")
	w.on(design.GroupID, failing(403, "forbidden"))
	second := w.wantProblem("groups of design@example.com")
	w.do(admin, "POST", groupsPath, `{"email":"new@example.com"}`)
	wantEqual(t, rows[schema.Change](t, w.wantProblem("groups of design", "group_created new"))[0].Since, second.StartedAt)
}

func TestWitnessesAreCheap(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members)
	groups := []sandbox.Group{{ID: "0big", Email: "big@example.com", Members: users(5000)}}
	for i := range 999 {
		groups = append(groups, sandbox.Group{ID: fmt.Sprint("0g", i), Email: fmt.Sprintf("g%d@example.com", i), Members: users(12)})
	}
	w.tenant.Replace(groups)
	w.wantWhole()
	first := w.calls("")
	w.wantWhole()
	wantEqual(t, w.calls(""), first)

	groups[0].Members = nil
	for i := 1; i <= 10; i++ {
		groups[i].Members = users(12 + i)[i:] // i leave, and i join
	}
	w.tenant.Replace(groups)
	wantEqual(t, len(rows[schema.Change](t, w.export())), 5000+110)
	calls := w.calls("")
	if t.Logf("%d calls unchanged, %d changed", first, calls); calls > first*105/100 {
		t.Errorf("%d calls; want at most 5%% more than %d", calls, first)
	}
}

func TestAcceptedProblemsRaiseNoAlarmUntilTheyExpire(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members, archive.Domains).withTeam()
	w.onAll(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.HasSuffix(r.URL.Path, "/groups") {
			next.ServeHTTP(rw, r)
		} else {
			failing(403, "forbidden")(rw, r, next)
		}
	})
	outcome := func() export.Summary {
		result, err := w.run(t.Context())
		return result.Summary(err)
	}
	lines := outcome().AcceptLines
	w.config.Policy = filepath.Join(t.TempDir(), "policy.yaml")
	check(t, os.WriteFile(w.config.Policy, []byte(lines), 0o600))
	accepted := outcome()
	wantEqual(t, []any{accepted.Outcome, accepted.Complete, accepted.AcceptLines}, []any{export.Accepted, false, ""})
	wantText(t, strings.Join(accepted.Problems, "\n"), "members of team@example.com (accepted: Known", "domains (accepted: Known")

	w.wait(92 * 24 * time.Hour)
	wantEqual(t, outcome().Outcome, export.Incomplete)
}

func TestALogThatFailsHalfWayLeavesNoHole(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Activity).withTeam()
	const events = 2500
	for i := range events {
		w.do(ana, "PATCH", groupsPath+"/0team", fmt.Sprintf(`{"name":"n%d"}`, i))
	}
	w.on("/applications/admin", func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.URL.Query().Has("pageToken") {
			refusing(400, "Bad page")(rw, r, next)
		} else {
			next.ServeHTTP(rw, r)
		}
	})
	wantEqual(t, len(w.wantProblem("the admin log: Google answered 400").ActivityUnread), 1)
	w.do(ben, "PATCH", groupsPath+"/0team", `{"name":"Last"}`)
	w.wantProblem("the admin log", "group_changed team name n2499>Last by ben")
	wantEqual(t, len(w.wantWhole().ActivityUnread), 0)

	stored := map[string]int{}
	for event, err := range archive.RowsAcross[schema.Event](t.Context(), w.verified()) {
		check(t, err)
		stored[event.EventID]++
		wantEqual(t, stored[event.EventID], 1)
	}
	wantEqual(t, len(stored), events+1)
}

func TestALogThatOutlastsTheRunStillGivesASnapshot(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Activity).withTeam()
	w.config.Timeout = 10 * time.Second
	w.on("/applications/groups", func(_ http.ResponseWriter, r *http.Request, _ http.Handler) { <-r.Context().Done() })
	wantEqual(t, len(w.wantProblem("the groups log: there was no time").ActivityReadTo), 2)
}
