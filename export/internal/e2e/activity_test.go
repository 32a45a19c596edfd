package e2e

import (
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

const (
	ana = "ana@example.com"
	ben = "ben@example.com"
)

// auditLog stands in for the Reports API, so that a test decides which events exist and when they appear.
type auditLog struct {
	w      *world
	items  map[string][]map[string]any
	serial int
}

func (w *world) withOwnLog() *auditLog {
	l := &auditLog{w: w, items: map[string][]map[string]any{}}
	w.onAll(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if _, log, ok := strings.Cut(r.URL.Path, "/applications/"); ok {
			from := r.URL.Query().Get("startTime")
			items := slices.DeleteFunc(slices.Clone(l.items[log]), func(item map[string]any) bool { return item["id"].(map[string]string)["time"] < from })
			_ = json.NewEncoder(rw).Encode(map[string]any{"items": items})
		} else {
			next.ServeHTTP(rw, r)
		}
	})
	return l
}

// emit adds an event that happened so many minutes after the first snapshot.
func (l *auditLog) emit(minute float64, log, actor, name string, parameters ...string) {
	var list []map[string]string
	for pair := range slices.Chunk(parameters, 2) {
		list = append(list, map[string]string{"name": pair[0], "value": pair[1]})
	}
	who := map[string]string{"email": actor}
	if !strings.Contains(actor, "@") {
		who = map[string]string{"key": actor}
	}
	l.serial++
	at := epoch.Add(time.Hour + time.Duration(minute*float64(time.Minute)))
	l.items[log] = append(l.items[log], map[string]any{
		"id":    map[string]string{"time": at.Format("2006-01-02T15:04:05.000Z"), "uniqueQualifier": strconv.Itoa(-l.serial)},
		"actor": who, "events": []any{map[string]any{"name": name, "parameters": list}},
	})
}

func (l *auditLog) member(minute float64, actor, name, member string) {
	l.emit(minute, "admin", actor, name+"_GROUP_MEMBER", "GROUP_EMAIL", "team@example.com", "USER_EMAIL", member)
}

func TestAnEventsAddressesAreNormalised(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members, archive.Activity).withTeam()
	log := w.withOwnLog()
	w.wantWhole()
	log.member(5, "Ana@Example.com", "ADD", "U000@Example.com")
	log.member(6, "SYSTEM", "ADD", "u001@example.com")
	w.withTeam(users(2)...).wantWhole("member_added team u000 by ana", "member_added team u001 by SYSTEM")
}

func TestActorsOfEachKindOfChange(t *testing.T) {
	t.Parallel()
	w := company(t, everything...).withTeam(users(4)...)
	w.wantWhole()
	w.add("a1@example.com", "team@example.com", "x@example.com")
	w.do("a2@example.com", "PATCH", groupsPath+"/0team", `{"email":"mid@example.com","name":"Crew"}`)
	w.remove("a3@example.com", "mid@example.com", "u000@example.com")
	w.do("a2@example.com", "PATCH", groupsPath+"/0team", `{"email":"crew@example.com"}`)
	w.do("a4@example.com", "PATCH", groupsPath+"/0team/members/1001", `{"role":"OWNER"}`)
	w.do("a5@example.com", "DELETE", usersPath+"/1002", "")
	w.do("a6@example.com", "PATCH", usersPath+"/1003", `{"primaryEmail":"new@example.com"}`)
	w.do("a8@example.com", "PATCH", usersPath+"/1001", `{"suspended":true}`)
	w.do("a7@example.com", "PATCH", settingsPath+"/crew@example.com", `{"whoCanJoin":"ANYONE_CAN_JOIN"}`)
	w.wantWhole("member_added crew x by a1", "group_changed crew email team>crew by a2", "group_changed crew name Team>Crew by a2",
		"alias_added crew aliases >team by a2", "alias_added crew aliases >mid by a2", "alias_added crew non_editable_aliases >crew.test-google-a.com",
		"member_removed crew u000 by a3", "member_changed crew u001 role MEMBER>OWNER by a4", "member_removed crew u002 by a5",
		"member_changed crew u001 status ACTIVE>SUSPENDED by a8",
		"member_changed crew new email u003>new by a6", "setting_changed crew whoCanJoin CAN_REQUEST_TO_JOIN>ANYONE_CAN_JOIN by a7")

	w.do(ana, "DELETE", groupsPath+"/crew@example.com", "")
	w.do(ben, "POST", groupsPath, `{"email":"crew@example.com"}`)
	w.add(ben, "crew@example.com", "x@example.com")
	w.wantWhole("group_deleted crew by ana", "member_removed crew x by ana", "member_removed crew u001 by ana", "member_removed crew new by ana",
		"group_created crew by ben", "member_added crew x by ben")
}

func TestLateEventsReviseActorsWithoutRewriting(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members, archive.Activity).withTeam()
	log := w.withOwnLog()
	w.wantWhole()
	log.member(5, ben, "ADD", "u001@example.com")
	second := w.withTeam(users(2)...).wantWhole("member_added team u000", "member_added team u001 by ben")

	log.member(2, ana, "ADD", "u000@example.com") // stamped before the one that was already read
	wantEqual(t, len(rows[schema.Event](t, w.wantWhole())), 1)
	wantSet(t, describe(w.history()), []string{"member_added team u000 by ana", "member_added team u001 by ben"})

	log.member(6, ana, "ADD", "u001@example.com") // now there is doubt
	w.wantWhole()
	wantSet(t, describe(w.history()), []string{"member_added team u000 by ana", "member_added team u001"})

	last := w.wantWhole()
	wantEqual(t, []int{len(rows[schema.Event](t, last)), len(rows[schema.Attribution](t, last))}, []int{0, 0})
	wantEqual(t, w.verified()[1].SHA256, second.SHA256)
}

func TestOnlyGroupEventsAreKept(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Activity).withTeam()
	log := w.withOwnLog()
	const day = 24 * 60
	log.emit(-181*day, "admin", ana, "TOO_OLD", "GROUP_EMAIL", "team@example.com")
	log.emit(-179*day, "admin", ana, "SOMETHING_NEW", "GROUP_EMAIL", "team@example.com", "X", "y")
	log.emit(-9, "admin", ana, "CHANGE_PASSWORD", "USER_EMAIL", ben)
	log.emit(-8, "admin", ana, "DELETE_USER", "USER_EMAIL", ben)
	log.emit(-7, "groups", ana, "never_heard_of", "group_email", "team@example.com")
	events := rows[schema.Event](t, w.wantWhole())
	var names []string
	for _, event := range events {
		names = append(names, event.Name)
	}
	wantSet(t, names, []string{"SOMETHING_NEW", "DELETE_USER", "never_heard_of"})
	wantEqual(t, events[len(events)-2].Parameters, `{"GROUP_EMAIL":"team@example.com","X":"y"}`)
}

func TestUnreadableLogIsCaughtUpWith(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members, archive.Activity).withTeam()
	w.wantWhole()
	w.add(ana, "team@example.com", "x@example.com")
	w.onAll(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.Contains(r.URL.Path, "/reports/") {
			cloudtest.Fail(rw, 403, "insufficientPermissions", "no")
		} else {
			next.ServeHTTP(rw, r)
		}
	})
	w.wantProblem("The credentials lack the scope", "member_added team x")
	w.wait(30 * 24 * time.Hour)
	w.wantProblem("activity")
	w.heal()
	w.wantWhole()
	wantSet(t, describe(w.history()), []string{"member_added team x by ana"})
}

func TestTransientMembers(t *testing.T) {
	t.Parallel()
	w := newWorld(t, sandbox.Options{EventDelay: 90 * time.Minute})
	w.withTeam(users(1)...).config.Collect = everything
	first := w.wantWhole()
	w.add(ana, "team@example.com", "guest@partner.example")
	added := w.now()
	w.remove(ben, "team@example.com", "guest@partner.example")
	removed := w.now()
	// Leaving and coming back is no transient membership.
	w.remove(ben, "team@example.com", "u000@example.com")
	w.add(ben, "team@example.com", "u000@example.com")
	w.wantWhole() // the removal has not arrived yet

	s := w.wantWhole("member_transient team guest@partner.example by ana")
	wantEqual(t, rows[schema.Change](t, s)[0], schema.Change{
		Stamp: s.Stamp(), ChangeNumber: 1, Kind: schema.MemberTransient, GroupID: "0team", GroupEmail: "team@example.com",
		MemberEmail: "guest@partner.example", MemberExternal: true, Actor: ana, RemovedBy: ben, ChangedAt: &added,
		OldValue: added.Format(time.RFC3339), NewValue: removed.Format(time.RFC3339), Since: first.StartedAt,
	})
	w.wantWhole()

	// Nor does a group that came and went hide who was in it.
	w.do(ana, "POST", groupsPath, `{"email":"brief@example.com"}`)
	w.add(ana, "brief@example.com", "x@example.com")
	w.do(ana, "DELETE", groupsPath+"/brief@example.com", "")
	w.wait(time.Hour)
	w.wantWhole("member_transient brief x by ana")
	w.wantWhole()
}

func TestOneStintInTwoLogsIsOneTransient(t *testing.T) {
	t.Parallel()
	for name, keys := range map[string][2]string{"by address": {"team@example.com", "x@example.com"}, "by id": {"0team", "777"}} {
		w := company(t, archive.Members, archive.Activity).withTeam()
		log := w.withOwnLog()
		w.wantWhole()
		log.member(5, ana, "ADD", "x@example.com")
		log.member(5.01, ana, "REMOVE", "x@example.com")
		w.wantWhole("member_transient team x by ana")
		log.emit(5.02, "groups_enterprise", ana, "add_member", "group_id", keys[0], "member_id", keys[1])
		log.emit(5.03, "groups_enterprise", ana, "remove_member", "group_id", keys[0], "member_id", keys[1])
		if changes := rows[schema.Change](t, w.export()); len(changes) > 0 {
			t.Errorf("%s: the second log gave %q", name, describe(changes))
		}
	}
}
