package e2e

import (
	"os"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

const frozenLateEvents = "testdata/format1-late-events"

// lateEventsStory has an invitation, a brief role, a transient that a late event revises, conflicting duties,
// and accounts with addresses in an alias domain.
func lateEventsStory(t *testing.T, snapshot func(*fixture.World)) *fixture.World {
	const team, guest = "team@example.com", "guest@partner.example"
	w := fixture.Generated(t, sandbox.Options{Groups: 1, AliasDomain: true}).WithEveryPart()
	w.Config.Policy = "testdata/duties.yaml"
	w.Tenant.Replace([]sandbox.Group{
		{ID: "01", Email: team, Name: "Team", Members: fixture.Users(2)},
		{ID: "02", Email: "approvers@example.com", Name: "Approvers", Members: fixture.Users(1)},
	})
	log := w.WithOwnLog()
	snapshot(w)

	log.Emit(5, "groups", fixture.Ana, "invite_user", "group_email", team, "user_email", guest)
	log.Emit(10, "groups", guest, "accept_invitation", "group_email", team)
	w.Add(team, guest)
	setRole := func(minute float64, actor, from, to string) {
		log.Emit(minute, "admin", actor, "UPDATE_GROUP_MEMBER",
			"GROUP_EMAIL", team, "USER_EMAIL", "u001@example.com", "OLD_VALUE", from, "NEW_VALUE", to)
	}
	setRole(20, fixture.Ana, schema.RoleMember, schema.RoleOwner)
	setRole(25, fixture.Ben, schema.RoleOwner, schema.RoleMember)
	log.Member(30, fixture.Ana, "ADD", "brief@example.com")
	log.Member(50, fixture.Ana, "REMOVE", "brief@example.com")
	snapshot(w)

	log.Member(40, fixture.Ben, "REMOVE", "brief@example.com")
	snapshot(w)
	return w
}

// TestFormat1WithLateEvents is TestFormat1 for what that story stores. Its frozen files must never change either.
func TestFormat1WithLateEvents(t *testing.T) {
	t.Parallel()
	if _, err := os.Stat(frozenLateEvents); err != nil && *update {
		lateEventsStory(t, func(w *fixture.World) {
			w.Config.Archive = frozenLateEvents
			w.Export()
		})
	}
	w := lateEventsStory(t, func(w *fixture.World) { w.Wait(time.Hour) }).InCloud()
	w.Config.Archive = t.TempDir()
	expect.NoError(t, os.CopyFS(w.Config.Archive, os.DirFS(frozenLateEvents)))

	frozen := w.Verified()
	expect.Equal(t, frozen[2].SHA256, "d49fd88bff9a02ed90d6af9d869b69db256522de6e411ab2b66fc44f856f9be9")
	var changes []string
	for _, c := range w.Changes() {
		line := string(c.Kind) + " " + c.MemberEmail + " by " + c.Actor
		if c.Kind.IsTransient() {
			began, ended := c.Times()
			line += ", ended after " + ended.Sub(began).String() + " by " + c.RemovedBy
		} else {
			line += ", invited by " + c.InvitedBy
		}
		changes = append(changes, line)
	}
	expect.Set(t, changes, []string{
		"member_added guest@partner.example by guest@partner.example, invited by ana@example.com",
		"role_transient u001@example.com by ana@example.com, ended after 5m0s by ben@example.com",
		"member_transient brief@example.com by ana@example.com, ended after 10m0s by ben@example.com",
	})
	expect.Equal(t, len(fixture.Rows[schema.Attribution](t, frozen[2])), 1)
	expect.Equal(t, fixture.UserIn(t, frozen[2], "u000").NonEditableAliases, []string{"u000@example.net"})
	opensWhole[schema.Change](t, frozenLateEvents, frozen)
	opensWhole[schema.Attribution](t, frozenLateEvents, frozen)
	opensWhole[schema.Event](t, frozenLateEvents, frozen)
	opensWhole[schema.Finding](t, frozenLateEvents, frozen)
	opensWhole[schema.User](t, frozenLateEvents, frozen)

	next := w.WantWhole()
	firstSeen := map[string]time.Time{}
	for _, finding := range fixture.Rows[schema.Finding](t, next) {
		if finding.Rule == "conflicting-duties" {
			firstSeen[finding.MemberEmail] = finding.FirstSeen
		}
	}
	expect.Equal(t, firstSeen, map[string]time.Time{"u000@example.com": frozen[0].StartedAt})
	expect.Equal(t, len(fixture.Rows[schema.Attribution](t, next)), 0)
	w.WantLoadedOnce()
}
