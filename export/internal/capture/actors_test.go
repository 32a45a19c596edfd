package capture_test

import (
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

func TestAnEventsAddressesAreNormalised(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members, archive.Activity).WithTeam()
	log := w.WithOwnLog()
	w.WantWhole()
	log.Member(5, "Ana@Example.com", "ADD", "U000@Example.com")
	log.Member(6, "SYSTEM", "ADD", "u001@example.com")
	w.WithTeam(fixture.Users(2)...).WantWhole("member_added team u000 by ana", "member_added team u001 by SYSTEM")
}

func TestActorsOfEachKindOfChange(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, fixture.Everything...).WithTeam(fixture.Users(4)...)
	w.WantWhole()
	w.By("a1@example.com").Add("team@example.com", "x@example.com")
	w.By("a2@example.com").Do("PATCH", fixture.GroupsPath+"/0team", `{"email":"mid@example.com","name":"Crew"}`)
	w.By("a3@example.com").Remove("mid@example.com", "u000@example.com")
	w.By("a2@example.com").Do("PATCH", fixture.GroupsPath+"/0team", `{"email":"crew@example.com"}`)
	w.By("a4@example.com").Do("PATCH", fixture.GroupsPath+"/0team/members/1001", `{"role":"OWNER"}`)
	w.By("a5@example.com").Do("DELETE", fixture.UsersPath+"/1002", "")
	w.By("a6@example.com").Do("PATCH", fixture.UsersPath+"/1003", `{"primaryEmail":"new@example.com"}`)
	w.By("a8@example.com").Do("PATCH", fixture.UsersPath+"/1001", `{"suspended":true}`)
	w.By("a7@example.com").Do("PATCH", fixture.SettingsPath+"/crew@example.com", `{"whoCanJoin":"ANYONE_CAN_JOIN"}`)
	w.WantWhole("member_added crew x by a1", "group_changed crew email team>crew by a2", "group_changed crew name Team>Crew by a2",
		"alias_added crew aliases >team by a2", "alias_added crew aliases >mid by a2", "alias_added crew non_editable_aliases >crew.test-google-a.com",
		"member_removed crew u000 by a3", "member_changed crew u001 role MEMBER>OWNER by a4", "member_removed crew u002 by a5",
		"member_changed crew u001 status ACTIVE>SUSPENDED by a8",
		"member_changed crew new email u003>new by a6", "setting_changed crew whoCanJoin CAN_REQUEST_TO_JOIN>ANYONE_CAN_JOIN by a7")

	w.By(fixture.Ana).Do("DELETE", fixture.GroupsPath+"/crew@example.com", "")
	w.By(fixture.Ben).Do("POST", fixture.GroupsPath, `{"email":"crew@example.com"}`)
	w.By(fixture.Ben).Add("crew@example.com", "x@example.com")
	w.WantWhole("group_deleted crew by ana", "member_removed crew x by ana", "member_removed crew u001 by ana", "member_removed crew new by ana",
		"group_created crew by ben", "member_added crew x by ben")
}

func TestTransientMembers(t *testing.T) {
	t.Parallel()
	w := fixture.Generated(t, sandbox.Options{EventDelay: 90 * time.Minute})
	w.WithTeam(fixture.Users(1)...).Config.Collect = fixture.Everything
	first := w.WantWhole()
	w.By(fixture.Ana).Add("team@example.com", "guest@partner.example")
	added := w.Now()
	w.By(fixture.Ben).Remove("team@example.com", "guest@partner.example")
	removed := w.Now()
	// Leaving and coming back is no transient membership.
	w.By(fixture.Ben).Remove("team@example.com", "u000@example.com")
	w.By(fixture.Ben).Add("team@example.com", "u000@example.com")
	w.WantWhole() // the removal has not arrived yet

	s := w.WantWhole("member_transient team guest@partner.example by ana")
	expect.Equal(t, fixture.Rows[schema.Change](t, s)[0], schema.Change{
		Stamp: s.Stamp(), ChangeNumber: 1, Kind: schema.MemberTransient, GroupID: "0team", GroupEmail: "team@example.com",
		MemberEmail: "guest@partner.example", MemberExternal: true, Actor: fixture.Ana, RemovedBy: fixture.Ben, ChangedAt: &added,
		OldValue: added.Format(time.RFC3339), NewValue: removed.Format(time.RFC3339), Since: first.StartedAt,
	})
	w.WantWhole()

	// Nor does a group that came and went hide who was in it.
	w.By(fixture.Ana).Do("POST", fixture.GroupsPath, `{"email":"brief@example.com"}`)
	w.By(fixture.Ana).Add("brief@example.com", "x@example.com")
	w.By(fixture.Ana).Do("DELETE", fixture.GroupsPath+"/brief@example.com", "")
	w.Wait(time.Hour)
	w.WantWhole("member_transient brief x by ana")
	w.WantWhole()
}

func TestOneStintInTwoLogsIsOneTransient(t *testing.T) {
	t.Parallel()
	for name, keys := range map[string][2]string{"by address": {"team@example.com", "x@example.com"}, "by id": {"0team", "777"}} {
		w := fixture.Company(t, archive.Members, archive.Activity).WithTeam()
		log := w.WithOwnLog()
		w.WantWhole()
		log.Member(5, fixture.Ana, "ADD", "x@example.com")
		log.Member(5.01, fixture.Ana, "REMOVE", "x@example.com")
		w.WantWhole("member_transient team x by ana")
		log.Emit(5.02, "groups_enterprise", fixture.Ana, "add_member", "group_id", keys[0], "member_id", keys[1])
		log.Emit(5.03, "groups_enterprise", fixture.Ana, "remove_member", "group_id", keys[0], "member_id", keys[1])
		if changes := fixture.Rows[schema.Change](t, w.Export()); len(changes) > 0 {
			t.Errorf("%s: the second log gave %q", name, fixture.Describe(changes))
		}
	}
}
