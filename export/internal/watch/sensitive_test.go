package watch_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/expect"
)

func TestARenamedGroupStaysWatched(t *testing.T) {
	t.Parallel()
	for name, then := range map[string]func(*room){
		"its alias is dropped": func(*room) {},
		"the policy is edited": func(r *room) { r.WithPolicy("dormant_days: 9\nsensitive_groups: [Vault@example.com]") },
		"the state is lost":    func(r *room) { expect.NoError(r.T, os.RemoveAll(filepath.Join(r.Config.Archive, "state"))) },
		"a run has no policy": func(r *room) {
			policy := r.Config.Policy
			r.Config.Policy = ""
			r.daily()
			r.Config.Policy = policy
		},
		"its address is reused": func(r *room) {
			r.soon().Do("POST", "groups", `{"email":"vault@example.com","name":"New"}`)
			r.looks(export.Complete)
			r.wantTold("vault@example.com: group created")
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := watchingVault(t)
			r.rename("0vault", "vault", "safe")
			r.looks(export.Complete)
			r.wantTold("vault@example.com → safe@example.com")
			r.daily()
			r.daily()
			then(r)
			r.looks(export.Unchanged)
			r.soon().Add("safe", "eve@partner.example")
			r.looks(export.Complete, export.Unchanged)
			r.wantTold("eve@partner.example (outsider) gained access to safe@example.com")
			expect.Text(t, r.doctor("sensitive groups"), "pass")
		})
	}
}

func TestAMisspeltLineIsNamed(t *testing.T) {
	t.Parallel()
	r := newRoom(t, "\nsensitive_groups: [taem@example.com]")
	const line = "line 2, sensitive_groups: taem@example.com matches no group"
	expect.Text(t, r.doctor("sensitive groups"), "fail", line, "0 watched")
	for range 2 {
		r.chat.Log.Reset()
		expect.Text(t, strings.Join(r.daily().Unmatched, ""), line)
		expect.Text(t, r.chat.Log.String(), `"level":"WARN"`, line)
		expect.Text(t, r.looks(export.Failed).Message, line)
	}
	r.wantTold(line)

	r.WithPolicy("\nsensitive_groups: [taem@example.com, vault@example.com]")
	expect.Text(t, r.looks(export.Unchanged).Message, line)

	r.WithPolicy("sensitive_groups: [team@example.com]")
	r.soon().Add("team", "other")
	r.daily()
	r.wantTold("gained access")
	expect.Text(t, r.doctor("sensitive groups"), "pass 2 watched: 1 sensitive, and 1 nested")
	r.spoil(refusing("0other/members"))
	expect.Text(t, r.doctor("sensitive groups"), "skip", "Cannot read other@example.com")
	r.spoil(nil)
	r.soon().Do("DELETE", "groups/0team", "")
	r.looks(export.Complete, export.Failed)
	expect.Text(t, r.wantTold("groupsnap", "groupsnap"), "group deleted", "team@example.com matches no group")
}

func TestUnusedExceptionsAndAcceptedProblemsAreRemarks(t *testing.T) {
	t.Parallel()
	r := newRoom(t, `exceptions:
- {rule: empty, group: team@example.com, reason: r, expires: 2030-01-01}
- {rule: empty, group: taem@example.com, reason: r, expires: 2030-01-01}
accepted_problems: [{group: other@example.com, part: members, reason: r, expires: 2030-01-01}]
trusted_domains: [partner.example]`)
	lines := []string{"line 3, exceptions: empty in taem@example.com", "line 4, accepted_problems", "line 5, trusted_domains"}
	for range 2 {
		if got := r.daily(); got.Outcome != export.Complete || len(got.Unmatched) != len(lines) {
			t.Errorf("the run ended %s, and names %q", got.Outcome, got.Unmatched)
		}
	}
	expect.Text(t, r.wantTold("matches nothing"), lines...)
	expect.Text(t, r.doctor("policy"), append(lines, "pass")...)
}

func TestABuiltInRoleMatchesByTheConsolesName(t *testing.T) {
	t.Parallel()
	r := newRoom(t, `sensitive_roles: ["Groups Admin"]`)
	r.Collect(archive.Members, archive.Roles)
	expect.Text(t, r.doctor("sensitive groups"), "fail", "Groups Admin matches no role")
	r.Do("POST", "/sandbox/grants", `{"group":"team@example.com","source":"workspace","role":"_GROUPS_ADMIN_ROLE"}`)
	expect.Text(t, r.doctor("sensitive groups"), "pass 1 watched")
	r.daily()
	r.soon().Add("team", "ana")
	r.looks(export.Complete)
	r.wantTold("ana@example.com gained access to team@example.com")
	expect.Text(t, r.chat.Log.String(), `"because":"role _GROUPS_ADMIN_ROLE"`)
}
