package watch_test

import (
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

// wantAlerts counts the log entries since the last call that Terraform's alert about unread groups matches.
func (r *room) wantAlerts(want int) {
	r.T.Helper()
	got := strings.Count(r.chat.Log.String(), `"event":"look_unread","alert":true`)
	if got != want {
		r.T.Errorf("got %d alerts; want %d:\n%s", got, want, &r.chat.Log)
	}
	r.chat.Log.Reset()
}

const twoWatched = "sensitive_groups: [vault@example.com, team@example.com]\n"

func accepting(group, part string) string {
	return "accepted_problems: [{group: " + group + ", part: " + part + ", reason: r, expires: 2026-03-01}]"
}

func TestAnUnreadGroupAlertsOnceWithoutAWebhook(t *testing.T) {
	t.Parallel()
	r := newRoom(t, twoWatched)
	r.Config.Notify = ""
	r.daily()
	r.spoil(refusing("0team/members"))
	r.looks(export.Unknown)
	got := r.wait(time.Hour).looks(times(3, export.Unknown)...)
	if got.Unchanged || got.UnreadAccepted || got.Snapshot != nil {
		t.Errorf("the result is %+v", got.Result)
	}
	r.wantAlerts(1)
}

func TestAnAcceptedUnreadGroupIsQuietUntilThatExpires(t *testing.T) {
	t.Parallel()
	for _, watched := range []string{twoWatched, "sensitive_groups: [team@example.com]\n"} {
		r := newRoom(t, watched+accepting("team@example.com", "members"))
		r.Do("PATCH", "groups/0team", `{"email":"crew@example.com"}`)
		r.spoil(refusing("0team"))
		r.daily()
		r.looks(export.Unknown)
		got := r.wait(time.Hour).looks(export.Unknown)
		if !got.UnreadAccepted || strings.Contains(r.chat.Log.String(), "look_unread") {
			t.Errorf("the result is %+v, and the log:\n%s", got.Result, &r.chat.Log)
		}
		r.wantTold()
		r.wait(24 * time.Hour)
		if watched == twoWatched {
			r.looks(export.Unknown, export.Unknown)
			r.wantTold("a watched group cannot be read")
			r.wantAlerts(1)
		} else {
			r.looks(export.Failed)
		}
	}
}

func TestALookAcceptsOnlyTheProblemThatThePolicyNames(t *testing.T) {
	t.Parallel()
	members := refusing("0team/members")
	settings := refusing("team@example.com")
	both := func(w http.ResponseWriter, r *http.Request) bool { return members(w, r) || settings(w, r) }
	for name, c := range map[string]struct {
		accepted string
		fault    fault
		want     bool
	}{
		"its settings":   {accepting("team@example.com", "settings"), settings, true},
		"a disagreement": {accepting("team@example.com", "members"), listing("0team", ghost), true},
		"misspelt":       {accepting("taem@example.com", "members"), members, false},
		"another part":   {accepting("team@example.com", "settings"), members, false},
		"one of two":     {accepting("team@example.com", "members"), both, false},
	} {
		r := newRoom(t, twoWatched+c.accepted)
		r.Collect(archive.Members, archive.Settings)
		r.daily()
		r.spoil(c.fault)
		if r.looks(export.Unknown).UnreadAccepted != c.want {
			t.Errorf("%s: want accepted to be %v", name, c.want)
		}
	}
}

func TestAChangeBesideAnUnreadGroupStillPromptsASnapshot(t *testing.T) {
	t.Parallel()
	r := newRoom(t, twoWatched)
	r.daily()
	r.spoil(refusing("0team/members"))
	r.soon().Add("vault", "ana")
	r.looks(export.Incomplete, export.Unknown)
	r.wantTold("ana@example.com gained access")
}

func TestALookIsUnknownUntilTheHoldersOfSensitiveRolesAreRead(t *testing.T) {
	t.Parallel()
	const policy = twoWatched + "sensitive_roles: [Groups Admin]\n"
	r := newRoom(t, policy)
	r.Collect(archive.Members, archive.Roles)
	r.Do("POST", "/sandbox/grants", `{"group":"other@example.com","source":"workspace","role":"_GROUPS_ADMIN_ROLE"}`)
	r.spoil(refusing("/roles"))
	r.daily()
	expect.Text(t, r.looks(export.Unknown).Message, "the holders of sensitive_roles")
	r.WithPolicy(policy + accepting(`"*"`, "roles"))
	if !r.looks(export.Unknown).UnreadAccepted {
		t.Error("the policy accepts that the roles cannot be read")
	}
	r.spoil(nil)
	r.daily()
	r.looks(export.Unchanged)
}

func TestAnUnreadGroupAlertsAfterTheStateWasDamaged(t *testing.T) {
	t.Parallel()
	r := newRoom(t, twoWatched)
	r.daily()
	fixture.WriteFile(t, filepath.Join(r.Config.Archive, "state/looks/000001-00000057.json"), []byte("{"))
	r.spoil(refusing("0team/members"))
	r.looks(export.Unknown)
	r.wait(time.Hour).looks(export.Unknown)
	expect.Equal(t, strings.Count(r.chat.Log.String(), "is damaged"), 1)
	r.wantAlerts(1)
}
