package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

// The who_ files test whom a name means, one case at a time, through the commands.

const whoAnasID = "101"

// newWhoOffice has Ana in finance@, which Jon owns. Her manager Mia owns sales@, and Bo is in it.
func newWhoOffice(t *testing.T) *whoWorld {
	whoStayOnLoopback(t)
	user := func(id, name, role string) sandbox.Member {
		return sandbox.Member{ID: id, Email: whoAddress(name), Role: role, Type: schema.TypeUser, Status: "ACTIVE"}
	}
	return newWhoWorld(t, []sandbox.Group{
		{ID: "0fin", Email: "finance@example.com", Name: "Ledger", Members: []sandbox.Member{
			user(whoAnasID, "ana", schema.RoleMember), user("102", "jon", schema.RoleOwner),
		}},
		{ID: "0sal", Email: "sales@example.com", Name: "Sales", Members: []sandbox.Member{
			user("103", "mia", schema.RoleOwner), user("104", "bo", schema.RoleMember),
		}},
		{ID: "0all", Email: "all@example.com", Name: "Everyone", Members: []sandbox.Member{
			{ID: sandbox.Customer, Role: schema.RoleMember, Type: schema.TypeCustomer},
		}},
	})
}

// whoEachCollection runs a test with every part, without the log, and without the accounts.
func whoEachCollection(t *testing.T, test func(*testing.T, *whoWorld)) {
	for _, without := range []archive.Part{"nothing", archive.Activity, archive.Users} {
		t.Run("without "+string(without), func(t *testing.T) {
			w := newWhoOffice(t)
			w.config.Collect = slices.DeleteFunc(w.config.Collect, func(part archive.Part) bool { return part == without })
			test(t, w)
		})
	}
}

func (w *whoWorld) collects(part archive.Part) bool { return slices.Contains(w.config.Collect, part) }

func TestWhoTheRemovalOfSomeoneJustRenamedIsFoundByEachName(t *testing.T) {
	whoEachCollection(t, func(_ *testing.T, w *whoWorld) {
		w.at("03-01 02:00").snapshot()
		w.at("03-01 10:00").rename("ana", "old.ana")
		w.at("03-01 10:05").setSuspended("old.ana", true)
		w.at("03-01 10:10").remove("finance", "old.ana")
		w.at("03-02 02:00").snapshot()
		removal := "member_removed finance 101 it 03-01 10:10"
		if !w.collects(archive.Activity) {
			removal = "member_removed finance 101 - -"
		}
		for _, name := range []string{"old.ana@example.com", "Old.Ana", "ana@example.com", whoAnasID} {
			w.ask("changes", "--member", name).want("kind group_email member_id actor changed_at", removal)
			w.ask("access", "--direct", "--member", name).want("group_email member_email", "finance old.ana")
			w.ask("members", "--at", "1", "--member", name).want("group_email email", "finance ana")
		}
	})
}

func TestWhoAnAddressThatOnlyTheLogSawStillNamesHer(t *testing.T) {
	w := newWhoOffice(t)
	w.at("03-01 02:00").snapshot()
	w.at("03-01 10:00").rename("ana", "ana.typo")
	w.at("03-01 10:10").remove("finance", "ana.typo")
	w.at("03-01 10:20").rename("ana.typo", "old.ana")
	w.at("03-02 02:00").snapshot()
	w.ask("changes", "--member", "ana.typo@example.com").want("kind member_id actor", "member_removed 101 it")
}

func TestWhoASecondAddressInAGroupLosesNoTime(t *testing.T) {
	whoEachCollection(t, func(t *testing.T, w *whoWorld) {
		w.addAlias("users", "ana", "a.silva")
		w.at("03-01 02:00").snapshot()
		w.at("03-02 02:00").snapshot()
		w.at("03-02 10:00").addRow("finance", whoAnasID, "a.silva")
		w.at("03-03 02:00").snapshot()
		w.at("03-03 10:00").remove("finance", "a.silva")
		w.at("03-03 10:05").dropAlias("users", "ana", "a.silva")
		w.at("03-04 02:00").snapshot()
		w.at("03-05 02:00").snapshot()
		for _, name := range []string{"ana@example.com", "a.silva@example.com", whoAnasID} {
			for _, day := range []string{"2026-03-01", "2026-03-02", "2026-03-03", "2026-03-04"} {
				access := w.ask("access", "--direct", "--member", name, "--during", day+"T12:00")
				if !slices.Contains(access.lines("group_email member_id certainty"), "finance 101 certain") {
					t.Errorf("%s has no certain row:\n%s", access.command, access.stdout)
				}
			}
		}
		w.ask("members", "--at", "3", "--member", whoAnasID).want("group_email email", "finance ana", "finance a.silva")
		w.ask("changes", "--from", "1", "--member", "ana@example.com").
			want("kind member_email", "member_added a.silva", "member_removed a.silva")
	})
}

func TestWhoTheWholeOrganisationsAccessEndsWithTheAccount(t *testing.T) {
	whoEachCollection(t, func(_ *testing.T, w *whoWorld) {
		w.grant("all", "Help desk")
		w.at("03-01 02:00").snapshot()
		w.at("03-01 10:00").deleteUser("ana")
		w.at("03-02 02:00").snapshot()
		w.at("03-03 02:00").snapshot()
		for _, name := range []string{"ana@example.com", whoAnasID} {
			w.ask("grants", "--member", name, "--at", "1").want("group_email role", "all Help desk")
			w.ask("grants", "--member", name).want("group_email role")
			w.ask("members", "--effective", "--member", name, "--at", "1").want("group_email", "all", "finance")
			w.ask("members", "--effective", "--member", name).want("group_email")
			w.ask("access", "--member", name, "--during", "2026-03-02T12:00").want("group_email certainty")
			w.ask("access", "--member", name, "--group", "all").want("end_latest", "03-01 10:00")
		}
		w.ask("grants", "--member", "jon@example.com").want("group_email role", "all Help desk")
	})
}

func TestWhoTheWholeOrganisationsAccessBeginsWithTheAccount(t *testing.T) {
	w := newWhoOffice(t)
	w.grant("all", "Help desk")
	w.at("03-01 02:00").snapshot()
	w.at("03-01 10:00").hire("cy")
	w.at("03-02 02:00").snapshot()
	w.ask("access", "--member", "cy@example.com").want("group_email start_latest end_latest", "all 03-01 10:00 -")
	w.ask("access", "--member", "cy@example.com", "--during", "2026-03-01T05:00").want("group_email")
	w.ask("grants", "--member", "cy@example.com", "--at", "1").want("group_email")
	w.ask("grants", "--member", "cy@example.com").want("group_email", "all")
}

// whoMemberCommands are the questions that take --member.
var whoMemberCommands = [][]string{
	{"access"}, {"changes", "--from", "1"}, {"members"}, {"members", "--effective"}, {"grants"},
}

func TestWhoAShortNameMeansThePerson(t *testing.T) {
	whoEachCollection(t, func(t *testing.T, w *whoWorld) {
		w.grant("sales", "Help desk")
		w.at("03-01 02:00").snapshot()
		w.at("03-01 10:00").add("sales", "ana")
		w.at("03-02 02:00").snapshot()
		for _, command := range whoMemberCommands {
			want := w.ask(slices.Concat(command, []string{"--member", "ana@example.com"})...)
			for _, name := range []string{"ana", "ANA", " Ana "} {
				got := w.ask(slices.Concat(command, []string{"--member", name})...)
				if len(got.rows) == 0 || got.stdout != want.stdout {
					t.Errorf("%s gave\n%s%swant\n%s", got.command, got.stdout, got.stderr, want.stdout)
				}
			}
		}
	})
}

func TestWhoANameThatWasNeverSeenIsSaidSo(t *testing.T) {
	whoEachCollection(t, func(t *testing.T, w *whoWorld) {
		w.grant("all", "Help desk")
		w.at("03-01 02:00").snapshot()
		w.at("03-02 02:00").snapshot()
		for _, command := range whoMemberCommands {
			for _, name := range []string{"anna@example.com", "anna"} {
				got := w.ask(slices.Concat(command, []string{"--member", name})...).wantStatus(exitDone)
				whoWantText(t, got.command, got.stderr, "never named", "ana@example.com")
				if strings.Contains(got.stderr, "no access") || strings.Contains(got.stderr, "no such membership") {
					t.Errorf("%s reads like an answer: %s", got.command, got.stderr)
				}
				// Without the accounts, an address inside may be that of someone who is in no group.
				if w.collects(archive.Users) {
					got.want("group_email")
				}
			}
		}
	})
}

func TestWhoAShortNameThatFitsSeveralIsRefused(t *testing.T) {
	w := newWhoOffice(t)
	w.grant("all", "Help desk")
	w.hire("ana@example.org")
	w.add("sales", "ana@example.org")
	w.at("03-01 02:00").snapshot()
	w.at("03-02 02:00").snapshot()
	for _, command := range whoMemberCommands {
		got := w.run(slices.Concat(command, []string{"--member", "ana"})...).wantStatus(exitFailed)
		whoWantText(t, got.command, got.stderr, "ana@example.com", "ana@example.org")
	}
}

func TestWhoAnAddressIsReadAtTheTimeAskedAbout(t *testing.T) {
	w := newWhoOffice(t)
	w.at("03-01 02:00").snapshot()
	w.at("03-02 10:00").rename("ana", "old.ana")
	w.at("03-02 11:00").addAlias("users", "mia", "ana")
	w.at("03-03 02:00").snapshot()
	w.at("03-04 02:00").snapshot()
	w.at("03-04 10:00").dropAlias("users", "mia", "ana")
	second := w.at("03-04 11:00").hire("ana")
	w.at("03-04 12:00").add("sales", "ana")
	w.at("03-05 02:00").snapshot()
	w.at("03-05 10:00").rename("ana", "ana.b")
	w.at("03-06 02:00").snapshot()
	for during, want := range map[string][]string{
		"2026-03-01":             {whoAnasID},
		"2026-03-01..2026-03-03": {whoAnasID},
		"2026-03-03":             {"103"},
		"2026-03-05":             {second},
		"2026-03-06":             {second},
		"2026-03":                {whoAnasID, second},
	} {
		w.ask("access", "--direct", "--member", "ana@example.com", "--during", during).want("member_id", want...)
	}
	for at, want := range map[string]string{"1": whoAnasID, "2": "103", "4": second, "5": second} {
		w.ask("members", "--member", "ana@example.com", "--at", at).want("member_id", want)
	}
	nearest := w.ask("members", "--member", "ana@example.com")
	whoWantText(t, "the remark on the nearest holder", nearest.stderr, "ana.b@example.com")
}

func TestWhoDotsAtGmailDoNotMatter(t *testing.T) {
	w := newWhoOffice(t)
	w.at("03-01 02:00").snapshot()
	w.at("03-01 10:00").add("finance", "kimvale@gmail.com")
	w.at("03-01 11:00").add("sales", "kim.vale@partner.example")
	w.at("03-02 02:00").snapshot()
	for _, command := range whoMemberCommands[:4] {
		for _, name := range []string{"Kim.Vale@gmail.com", "k.imvale@googlemail.com"} {
			w.ask(slices.Concat(command, []string{"--member", name})...).want("group_email", "finance")
		}
		w.ask(slices.Concat(command, []string{"--member", "kimvale@partner.example"})...).want("group_email")
	}
}
