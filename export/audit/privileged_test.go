package audit

import (
	"slices"
	"strings"
	"testing"

	gocmp "github.com/google/go-cmp/cmp"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

func TestPrivilegeFollowsNesting(t *testing.T) {
	tenant := healthy("a", "mid", "top").grant("top", "roles/owner").grant("top", "roles/viewer")
	tenant.add("a", outsider).hire("lax", false, 0).hire("idle", true, 31).hire("left", false, 99).nest("a", "top")
	tenant.users[2].State = schema.UserArchived
	tenant.members[3].Status = schema.StatusArchived
	tenant.nest("mid", "a").add("mid", schema.Member{MemberID: "C0", Type: schema.TypeCustomer}).nest("top", "mid")
	tenant.set("whoCanJoin", "ANYONE_CAN_JOIN")
	findings, _ := tenant.commit(t, t.TempDir(), "dormant_days: 30\ndisabled_rules: [external-member, anyone-can-join, whole-organisation]")
	var got []string
	for _, f := range findings {
		got = append(got, strings.ReplaceAll(f.Rule+" "+f.GroupID+" "+f.MemberID+": "+f.Detail, "@example.com", ""))
	}
	slices.Sort(got)
	const stake = " This gives roles/owner and more, through mid > a."
	if diff := gocmp.Diff([]string{
		"dormant-member a idle: Has not signed in since 2026-02-28.",
		"dormant-member top idle: Has not signed in since 2026-02-28." + stake,
		"privileged-no-2sv top C0: Everyone is a member, and this rule applies to 1 of the accounts. This gives roles/owner and more, through mid.",
		"privileged-no-2sv top lax: Has no 2-step verification." + stake,
		"privileged-open top a: Anyone on the internet can join without approval." + stake,
		"privileged-outsider top 9: From outside the organisation." + stake,
		"suspended-member a left: The account is archived but still a member.",
	}, got); diff != "" {
		t.Error(diff)
	}
}

func TestHoldersOfSensitiveRolesAreSensitive(t *testing.T) {
	dir := t.TempDir()
	healthy("a", "b", "c").grant("a", "roles/owner").commit(t, dir, "")
	healthy("a", "b", "c").grant("b", "roles/iam.securityAdmin").grant("c", "roles/viewer").commit(t, dir, "")
	a, _ := archive.Open(t.Context(), dir)
	latest, _ := a.Latest(t.Context())
	policy, _ := parsePolicy([]byte(`sensitive_roles: [roles/owner, "*admin"]`))
	with, err := policy.WithHolders(t.Context(), latest)
	if err != nil {
		t.Fatal(err)
	}
	// A group that has just lost the role counts, so that the loss is told.
	for id, want := range map[string]bool{"a": true, "b": true, "c": false} {
		if change := (schema.Change{GroupID: id}); with.IsSensitive(change) != want || policy.IsSensitive(change) {
			t.Errorf("%s: want sensitive to be %v, and only with the holders", id, want)
		}
	}
}
