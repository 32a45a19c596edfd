package watch_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

func times(count int, outcome export.Outcome) []export.Outcome {
	return slices.Repeat([]export.Outcome{outcome}, count)
}

func TestALookThatReadsNothingFails(t *testing.T) {
	t.Parallel()
	for _, refused := range []string{"0vault", "0vault/members"} {
		r := watchingVault(t)
		r.spoil(refusing(refused))
		r.looks(export.Failed, export.Failed)
		r.wantTold("none can be read, such as vault@example.com")
		expect.Text(t, r.doctor("sensitive groups"), "fail")
	}
}

func TestAnUnreadGroupIsToldOnceAfterAnHour(t *testing.T) {
	t.Parallel()
	r := newRoom(t, "sensitive_groups: [vault@example.com, team@example.com]")
	r.daily()
	for range 2 {
		r.spoil(refusing("0team/members"))
		expect.Text(t, r.looks(times(12, export.Unknown)...).Message, "1 could not be read, such as team@example.com")
		r.wantTold()
		r.wantAlerts(0)
		r.looks(export.Unknown, export.Unknown)
		r.daily()
		r.looks(export.Unknown)
		r.wantTold("a watched group cannot be read")
		r.wantAlerts(1)
		r.spoil(nil)
		r.looks(export.Unchanged)
	}
}

// staleInSnapshots gives snapshots an empty vault@, and refuses them other@.
func (r *room) staleInSnapshots() {
	r.spoil(func(w http.ResponseWriter, request *http.Request) bool {
		return r.inSnapshot.Load() && (listing("0vault", "")(w, request) || refusing("0other/members")(w, request))
	})
}

func TestADifferenceThatASnapshotMissesIsToldByTheNextLook(t *testing.T) {
	t.Parallel()
	r := newRoom(t, `sensitive_groups: [vault@example.com]
accepted_problems: [{group: "*", part: members, reason: r, expires: 2030-01-01}]`)
	r.spoil(refusing("0other/members"))
	r.daily()
	r.soon().Add("vault", "eve@partner.example")
	r.staleInSnapshots()
	r.looks(export.Accepted)
	r.wantTold()
	r.spoil(refusing("0other/members"))
	r.looks(export.Accepted, export.Unchanged)
	r.wantTold("eve@partner.example (outsider) gained access")
}

func TestADifferenceThatNoSnapshotRecordsIsToldWithoutOne(t *testing.T) {
	t.Parallel()
	r := watchingVault(t)
	r.soon().Add("vault", "eve@partner.example")
	r.staleInSnapshots()
	r.looks(times(3, export.Incomplete)...)
	r.looks(export.Deferred, export.Deferred)
	r.daily()
	r.looks(export.Deferred)
	r.wantTold("vault@example.com, member added: eve@partner.example (member, outsider)")
}

func TestADifferenceThatTheLogRecordsAsBriefIsToldOnce(t *testing.T) {
	t.Parallel()
	r := newRoom(t, "sensitive_groups: [vault@example.com]")
	r.Add("vault", "ana")
	r.daily()
	r.soon().Add("vault", "eve@partner.example")
	r.soon().Do("PATCH", "groups/0vault/members/ana@example.com", `{"role":"OWNER"}`)
	r.spoil(func(w http.ResponseWriter, request *http.Request) bool {
		return r.inSnapshot.Load() && refusing("/groups")(w, request)
	})
	r.looks(export.Failed)
	r.spoil(nil)
	r.soon().Remove("vault", "eve@partner.example")
	r.soon().Do("PATCH", "groups/0vault/members/ana@example.com", `{"role":"MEMBER"}`)
	r.daily()
	r.looks(export.Unchanged)
	r.wantTold("begun to fail", "2 sensitive changes")
}

func TestMembersWhomGoogleListsAndDeniesPromptNoSnapshots(t *testing.T) {
	t.Parallel()
	r := newRoom(t, "sensitive_groups: [vault@example.com, team@example.com]")
	r.daily()
	r.spoil(func(w http.ResponseWriter, request *http.Request) bool {
		return listing("0vault", ghost)(w, request) || listing("0team", ghost)(w, request)
	})
	expect.Text(t, r.looks(times(3, export.Unknown)...).Message, "2 could not be read", "did not agree")
	r.wantTold()
}

func TestABusyGroupGetsABurstAndThenHourlySnapshots(t *testing.T) {
	t.Parallel()
	r := newRoom(t, "sensitive_groups: [vault@example.com]")
	r.Collect(archive.Members)
	r.daily()
	for i := range 20 {
		r.Add("vault", fmt.Sprint("u", i))
		r.looks(export.Complete)
	}
	r.chat.Messages()
	r.Add("vault", "ana")
	r.Add("vault", "eve@partner.example")
	r.looks(export.Deferred, export.Deferred)
	r.wantTold("changes now come hourly")

	// Without the audit log, only the looks know of this visit.
	r.Remove("vault", "eve@partner.example")
	r.looks(export.Deferred)
	r.wait(40*time.Minute).looks(export.Complete, export.Unchanged, export.Unchanged)
	r.wantTold("ana@example.com gained access", "member added: eve@partner.example")
	r.Add("vault", "ben")
	r.looks(export.Deferred)
	r.wantTold()
}

func TestLooksTryADeadWebhookHourly(t *testing.T) {
	t.Parallel()
	r := watchingVault(t)
	r.chat.IsDown.Store(true)
	r.soon().Add("vault", "ana")
	r.looks(export.Complete)
	r.looks(times(11, export.Unchanged)...)
	r.chat.IsDown.Store(false)
	r.looks(times(10, export.Unchanged)...)
	r.wantTold()
	r.looks(export.Unchanged, export.Unchanged)
	r.wantTold("ana@example.com gained access")
}

func TestALookTakesASnapshotIfTheLastLacksAPart(t *testing.T) {
	t.Parallel()
	r := newRoom(t, "sensitive_groups: [vault@example.com]\nsensitive_roles: [Help desk]")
	r.Collect(archive.Members).Config.Customer = sandbox.Customer
	r.Grant("POST", "team@example.com", "Help desk", "", "")
	r.daily()
	r.Collect(archive.Members, archive.Roles)
	r.looks(export.Complete, export.Unchanged)
}

func TestALookDoesNotGiveARenamedGroupTheSettingsOfItsOldAddress(t *testing.T) {
	t.Parallel()
	r := newRoom(t, "sensitive_groups: [0vault]")
	r.Collect(archive.Members, archive.Settings)
	r.soon().Do("PATCH", fixture.SettingsPath+"/vault@example.com", `{"whoCanJoin":"INVITED_CAN_JOIN"}`)
	r.daily()
	r.rename("0vault", "vault", "safe")
	r.soon().Do("POST", "groups", `{"email":"vault@example.com"}`)
	r.soon().Do("PATCH", fixture.SettingsPath+"/vault@example.com", `{"whoCanJoin":"ANYONE_CAN_JOIN"}`)
	r.looks(export.Complete, export.Unchanged)
	for _, m := range r.chat.Messages() {
		if strings.Contains(m.Text, "ANYONE_CAN_JOIN") {
			t.Errorf("this is false:\n%s", m.Text)
		}
	}
}
