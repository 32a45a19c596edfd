package main

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

const (
	whoChangeColumns  = "kind field old_value new_value actor changed_at removed_by"
	whoStretchColumns = "start_latest added_by end_latest removed_by"
)

// delay makes the events of one minute a day late.
func (w *whoWorld) delay(minute string) {
	w.delivery = func(_ string, at time.Time) (delivery whoDelivery) {
		if whoMinute(at.Truncate(time.Minute)) == minute {
			delivery.delay = 24 * time.Hour
		}
		return delivery
	}
}

func TestWhoARoleThatCameAndWentIsATransient(t *testing.T) {
	for where, setRole := range map[string]func(*whoWorld, string, string, string){
		"in the Groups app": (*whoWorld).setRoleInApp,
		"in the console":    (*whoWorld).setRole,
	} {
		t.Run(where, func(t *testing.T) {
			w := newWhoOffice(t)
			w.at("03-01 02:00").snapshot()
			setRole(w.at("03-01 10:00").by("jon"), "finance", "ana", schema.RoleOwner)
			setRole(w.at("03-01 11:00").by("it"), "finance", "ana", schema.RoleMember)
			setRole(w.at("03-01 12:00").by("it"), "sales", "mia", schema.RoleMember)
			setRole(w.at("03-01 13:00").by("helpdesk"), "sales", "mia", schema.RoleOwner)
			w.at("03-02 02:00").snapshot()
			w.at("03-03 02:00").snapshot()
			w.ask("changes", "--from", "1").want("member_id "+whoChangeColumns,
				"101 role_transient OWNER 03-01 10:00 03-01 11:00 jon 03-01 10:00 it",
				"103 role_transient MEMBER 03-01 12:00 03-01 13:00 it 03-01 12:00 helpdesk")
			for during, role := range map[string]string{
				"2026-03-01T09:00": "MEMBER", "2026-03-01T10:30": "OWNER", "2026-03-01T11:30": "MEMBER",
				"2026-03-02T12:00": "MEMBER", "2026": "MEMBER",
			} {
				w.ask("access", "--direct", "--member", "ana@example.com", "--during", during).
					want("role certainty", role+" certain")
			}
		})
	}
}

func TestWhoAManagerWhoIsMadeAnOwnerInTheAppWasNoMemberBetween(t *testing.T) {
	w := newWhoOffice(t)
	w.at("03-01 02:00").snapshot()
	w.at("03-01 10:00").by("jon").setRoleInApp("finance", "ana", schema.RoleManager)
	w.at("03-01 11:00").by("it").setRoleInApp("finance", "ana", schema.RoleOwner)
	w.at("03-02 02:00").snapshot()
	w.ask("changes").where("kind", "role_transient").
		want(whoChangeColumns, "role_transient MANAGER 03-01 10:00 03-01 11:00 jon 03-01 10:00 it")
	w.ask("access", "--direct", "--member", "ana@example.com", "--during", "2026-03-01T12:00").want("role", "OWNER")
}

func TestWhoARoleThatEndsWithTheMembershipIsATransient(t *testing.T) {
	w := newWhoOffice(t)
	w.at("03-01 02:00").snapshot()
	w.at("03-01 10:00").by("jon").setRoleInApp("finance", "ana", schema.RoleOwner)
	w.at("03-01 11:00").by("it").remove("finance", "ana")
	w.at("03-02 02:00").snapshot()
	w.ask("changes").want(whoChangeColumns,
		"role_transient OWNER 03-01 10:00 03-01 11:00 jon 03-01 10:00 it",
		"member_removed - MEMBER - it 03-01 11:00 -")
}

func TestWhoALateEventCompletesARoleTransient(t *testing.T) {
	for _, late := range []string{"03-01 10:00", "03-01 11:00"} {
		t.Run(late, func(t *testing.T) {
			w := newWhoOffice(t)
			w.delay(late)
			w.at("03-01 02:00").snapshot()
			w.at("03-01 10:00").by("jon").setRoleInApp("finance", "ana", schema.RoleOwner)
			w.at("03-01 11:00").by("it").setRoleInApp("finance", "ana", schema.RoleMember)
			w.at("03-02 02:00").snapshot()
			w.at("03-03 02:00").snapshot()
			w.at("03-04 02:00").snapshot()
			w.ask("changes", "--from", "1").
				want(whoChangeColumns, "role_transient OWNER 03-01 10:00 03-01 11:00 jon 03-01 10:00 it")
		})
	}
}

func TestWhoAVisitBeforeAnAdditionIsATransient(t *testing.T) {
	for _, late := range []string{"none", "03-01 10:00", "03-01 11:00", "03-01 12:00"} {
		t.Run("late "+late, func(t *testing.T) {
			w := newWhoOffice(t)
			w.delay(late)
			w.at("03-01 02:00").snapshot()
			w.at("03-01 10:00").by("helpdesk").add("finance", "bo")
			w.at("03-01 11:00").by("helpdesk").remove("finance", "bo")
			w.at("03-01 12:00").by("it").add("finance", "bo")
			w.at("03-02 02:00").snapshot()
			w.at("03-03 02:00").snapshot()
			w.ask("changes", "--from", "1").want("member_id "+whoChangeColumns,
				"104 member_transient - 03-01 10:00 03-01 11:00 helpdesk 03-01 10:00 helpdesk",
				"104 member_added - - MEMBER it 03-01 12:00 -")
			w.ask("access", "--group", "finance", "--member", "bo@example.com").
				want(whoStretchColumns, "03-01 10:00 helpdesk 03-01 11:00 helpdesk", "03-01 12:00 it - -")
		})
	}
}

func TestWhoAVisitAfterARemovalIsATransient(t *testing.T) {
	const visit = "member_transient - 03-01 11:00 03-01 12:00 helpdesk 03-01 11:00 jon"
	for name, comesBack := range map[string]bool{"she stays out": false, "she comes back": true} {
		t.Run(name, func(t *testing.T) {
			w := newWhoOffice(t)
			w.at("03-01 02:00").snapshot()
			w.at("03-01 10:00").by("it").remove("finance", "ana")
			w.at("03-01 11:00").by("helpdesk").add("finance", "ana")
			w.at("03-01 12:00").by("jon").remove("finance", "ana")
			want := []string{visit, "member_removed - MEMBER - it 03-01 10:00 -"}
			if comesBack {
				w.at("03-01 13:00").by("it").add("finance", "ana")
				want = []string{visit}
			}
			w.at("03-02 02:00").snapshot()
			w.ask("changes").want(whoChangeColumns, want...)
		})
	}
}

func TestWhoALateRemovalCorrectsATransient(t *testing.T) {
	for deleted, end := range map[string]func(*whoWorld){
		"the account": func(w *whoWorld) { w.deleteUser("bo") },
		"the group":   func(w *whoWorld) { w.deleteGroup("finance") },
	} {
		t.Run(deleted, func(t *testing.T) {
			w := newWhoOffice(t)
			w.delay("03-01 11:00")
			w.at("03-01 02:00").snapshot()
			w.at("03-01 10:00").by("jon").add("finance", "bo")
			w.at("03-01 11:00").by("helpdesk").remove("finance", "bo")
			end(w.at("03-01 12:00").by("it"))
			w.at("03-02 02:00").snapshot()
			w.ask("changes", "--kind", "member_transient").want("new_value removed_by", "03-01 12:00 it")
			w.at("03-03 02:00").snapshot()
			w.ask("changes", "--from", "1", "--kind", "member_transient").
				want(whoChangeColumns, "member_transient - 03-01 10:00 03-01 11:00 jon 03-01 10:00 helpdesk")
			w.ask("access", "--group", "finance", "--member", "bo@example.com").
				want(whoStretchColumns, "03-01 10:00 jon 03-01 11:00 helpdesk")
		})
	}
}

func TestWhoAnInviterIsNamedToo(t *testing.T) {
	const guest = "guest@partner.example"
	for name, c := range map[string]struct {
		invited, late, kind string
	}{
		"on the same day":       {"03-02 09:00", "", "member_added"},
		"before a snapshot":     {"03-01 09:00", "", "member_added"},
		"the invitation's late": {"03-02 09:00", "03-02 09:00", "member_added"},
		"for a visit":           {"03-02 09:00", "", "member_transient"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWhoOffice(t)
			w.delay(c.late)
			w.at("03-01 02:00").snapshot()
			w.at(c.invited).by("jon").invite("finance", guest)
			if c.invited < "03-02" {
				w.at("03-02 02:00").snapshot()
			}
			w.at("03-02 09:30").by("mia").invite("sales", guest)
			w.at("03-02 10:00").by(guest).accept("finance")
			if c.kind == "member_transient" {
				w.at("03-02 11:00").by("it").remove("finance", guest)
			}
			w.at("03-03 02:00").snapshot()
			w.at("03-04 02:00").snapshot()
			w.ask("changes", "--from", "1").want("kind group_email actor invited_by", c.kind+" finance "+guest+" jon")
			w.ask("access", "--member", guest).want("group_email added_by", "finance "+guest).
				wantCell("note", "invited by jon@example.com")
			for _, table := range []whoAnswer{w.run("changes", "--from", "1"), w.run("access", "--member", guest)} {
				whoWantText(t, table.command, table.stdout, "jon@example.com")
			}
		})
	}
}

func TestWhoAnUnusedInvitationNamesNobody(t *testing.T) {
	w := newWhoOffice(t)
	w.at("03-01 02:00").snapshot()
	w.at("03-01 09:00").by("jon").invite("finance", "guest@partner.example")
	w.at("03-01 10:00").by("it").add("finance", "guest@partner.example")
	w.at("03-02 02:00").snapshot()
	w.ask("changes").want("kind actor invited_by", "member_added it -")
}

func TestWhoAnOutsiderWhoIsKeptOutIsNotedEverywhere(t *testing.T) {
	const guest, keptOut = "guest@partner.example", "kept out while finance@example.com has allowExternalMembers off"
	for name, c := range map[string]struct {
		month, allows string
		isKeptOut     bool
	}{
		"closed":            {"08", "false", true},
		"open":              {"08", "true", false},
		"before the change": {"03", "false", false},
	} {
		t.Run(name, func(t *testing.T) {
			messages := make(chan string, 10)
			webhook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				body, _ := io.ReadAll(r.Body)
				messages <- string(body)
			}))
			defer webhook.Close()
			w := newWhoOffice(t)
			w.config.Collect = append(w.config.Collect, archive.Settings)
			w.config.Policy = w.file("sensitive_groups: [finance@example.com]")
			w.config.Notify = webhook.URL
			w.config.NotifyFormat = "chat"
			w.edit("PATCH", "/groups/v1/groups/sales@example.com", `{"allowExternalMembers":"true"}`)
			w.edit("PATCH", "/groups/v1/groups/finance@example.com", `{"allowExternalMembers":"`+c.allows+`"}`)
			w.add("finance", "sales")
			w.at(c.month + "-01 02:00").snapshot()
			w.at(c.month+"-01 10:00").add("sales", guest)
			w.at(c.month + "-02 02:00").snapshot()
			if len(messages) != 1 {
				t.Fatalf("got %d messages; want one", len(messages))
			}
			wantNote := func(where, text string, isKeptOut bool) {
				if strings.Contains(text, keptOut) != isKeptOut {
					t.Errorf("%s says %q; want the guest kept out: %t", where, text, isKeptOut)
				}
			}
			wantNote("the message", <-messages, c.isKeptOut)
			for column, answers := range map[string][]whoAnswer{
				"detail": {w.ask("findings").where("rule", "external-member")},
				"note": {
					w.ask("access", "--member", guest, "--during", "2026-"+c.month),
					w.ask("members", "--effective").where("email", guest),
					w.ask("members", "--effective", "--member", guest),
				},
			} {
				for _, answer := range answers {
					for _, row := range answer.want("group_email", "finance", "sales").rows {
						wantNote(answer.command, row.get(column), c.isKeptOut && row.show("group_email") == "finance")
					}
				}
			}
		})
	}
}
