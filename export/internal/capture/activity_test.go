package capture_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/schema"
)

func TestLateEventsReviseActorsWithoutRewriting(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members, archive.Activity).WithTeam()
	log := w.WithOwnLog()
	w.WantWhole()
	log.Member(5, fixture.Ben, "ADD", "u001@example.com")
	second := w.WithTeam(fixture.Users(2)...).WantWhole("member_added team u000", "member_added team u001 by ben")

	log.Member(2, fixture.Ana, "ADD", "u000@example.com") // stamped before the one that was already read
	expect.Equal(t, len(fixture.Rows[schema.Event](t, w.WantWhole())), 1)
	expect.Set(t, fixture.Describe(w.Changes()), []string{"member_added team u000 by ana", "member_added team u001 by ben"})

	log.Member(6, fixture.Ana, "ADD", "u001@example.com") // now there is doubt
	w.WantWhole()
	expect.Set(t, fixture.Describe(w.Changes()), []string{"member_added team u000 by ana", "member_added team u001"})

	last := w.WantWhole()
	expect.Equal(t, []int{len(fixture.Rows[schema.Event](t, last)), len(fixture.Rows[schema.Attribution](t, last))}, []int{0, 0})
	expect.Equal(t, w.Verified()[1].SHA256, second.SHA256)
}

func TestOnlyGroupEventsAreKept(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Activity).WithTeam()
	log := w.WithOwnLog()
	const day = 24 * 60
	log.Emit(-181*day, "admin", fixture.Ana, "TOO_OLD", "GROUP_EMAIL", "team@example.com")
	log.Emit(-179*day, "admin", fixture.Ana, "SOMETHING_NEW", "GROUP_EMAIL", "team@example.com", "X", "y")
	log.Emit(-9, "admin", fixture.Ana, "CHANGE_PASSWORD", "USER_EMAIL", fixture.Ben)
	log.Emit(-8, "admin", fixture.Ana, "DELETE_USER", "USER_EMAIL", fixture.Ben)
	log.Emit(-7, "groups", fixture.Ana, "never_heard_of", "group_email", "team@example.com")
	events := fixture.Rows[schema.Event](t, w.WantWhole())
	var names []string
	for _, event := range events {
		names = append(names, event.Name)
	}
	expect.Set(t, names, []string{"SOMETHING_NEW", "DELETE_USER", "never_heard_of"})
	expect.Equal(t, events[len(events)-2].Parameters, `{"GROUP_EMAIL":"team@example.com","X":"y"}`)
}

func TestUnreadableLogIsCaughtUpWith(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members, archive.Activity).WithTeam()
	w.WantWhole()
	w.By(fixture.Ana).Add("team@example.com", "x@example.com")
	w.OnAll(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.Contains(r.URL.Path, "/reports/") {
			cloudtest.Fail(rw, 403, "insufficientPermissions", "no")
		} else {
			next.ServeHTTP(rw, r)
		}
	})
	w.WantProblem("The credentials lack the scope", "member_added team x")
	w.Wait(30 * 24 * time.Hour)
	w.WantProblem("activity")
	w.Heal()
	w.WantWhole()
	expect.Set(t, fixture.Describe(w.Changes()), []string{"member_added team x by ana"})
}

func TestALogThatFailsHalfWayLeavesNoHole(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Activity).WithTeam()
	const events = 2500
	for i := range events {
		w.By(fixture.Ana).Do("PATCH", fixture.GroupsPath+"/0team", fmt.Sprintf(`{"name":"n%d"}`, i))
	}
	w.On("/applications/admin", func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.URL.Query().Has("pageToken") {
			fixture.Refusing(400, "Bad page")(rw, r, next)
		} else {
			next.ServeHTTP(rw, r)
		}
	})
	expect.Equal(t, len(w.WantProblem("the admin log: Google answered 400").ActivityUnread), 1)
	w.By(fixture.Ben).Do("PATCH", fixture.GroupsPath+"/0team", `{"name":"Last"}`)
	w.WantProblem("the admin log", "group_changed team name n2499>Last by ben")
	expect.Equal(t, len(w.WantWhole().ActivityUnread), 0)

	stored := map[string]int{}
	for event, err := range archive.RowsAcross[schema.Event](t.Context(), w.Verified()) {
		expect.NoError(t, err)
		stored[event.EventID]++
		expect.Equal(t, stored[event.EventID], 1)
	}
	expect.Equal(t, len(stored), events+1)
}

func TestALogThatOutlastsTheRunStillGivesASnapshot(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Activity).WithTeam()
	w.Config.Timeout = 10 * time.Second
	w.On("/applications/groups", func(_ http.ResponseWriter, r *http.Request, _ http.Handler) { <-r.Context().Done() })
	expect.Equal(t, len(w.WantProblem("the groups log: there was no time").ActivityReadTo), 2)
}

func TestAnArchiveOfOneDomainLeavesOutAnothersEvents(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Activity).WithTeam()
	w.Config.Domain = "example.com"
	log := w.WithOwnLog()
	for _, group := range []string{"team@example.com", "team@example.org", "0other"} {
		log.Emit(-5, "admin", fixture.Ana, "CHANGE_GROUP_NAME", "GROUP_EMAIL", group)
	}
	var groups []string
	for _, event := range fixture.Rows[schema.Event](t, w.WantWhole()) {
		groups = append(groups, event.GroupKey)
	}
	expect.Set(t, groups, []string{"team@example.com", "0other"}) // an id does not show its domain
}
