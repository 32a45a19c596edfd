package audit_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

func TestThePolicyFollowsARenamedGroup(t *testing.T) {
	guest := []sandbox.Member{{ID: "1", Email: "kim.vale@gmail.com", Type: "USER"}}
	w := fixture.New(t,
		sandbox.Group{ID: "0board", Email: "board@example.com", Members: guest},
		sandbox.Group{ID: "0prod", Email: "prod-db@example.com"},
		sandbox.Group{ID: "0other", Email: "other@example.com", Members: guest},
	)
	w.Config.Policy = filepath.Join(t.TempDir(), "policy.yaml")
	err := os.WriteFile(w.Config.Policy, []byte(`
sensitive_groups: [Board@example.com, "prod-*", othr@example.com]
exceptions: [{rule: external-member, group: board@example.com, member: kimvale@gmail.com, reason: r, expires: 2030-01-01}]
accepted_problems: [{group: board@example.com, part: members, reason: known, expires: 2030-01-01}]
`), 0o600)
	if err != nil {
		t.Fatal(err)
	}
	w.At("03-01 02:00").Export()
	w.Do("PATCH", "groups/0board", `{"email":"directors@example.com"}`)
	w.Do("PATCH", "groups/0prod", `{"email":"live-db@example.com"}`)
	w.At("03-02 02:00").Export()
	w.Refused = "0board/members"
	w.At("03-03 02:00").Export()

	s, _ := w.History().Latest(t.Context())
	if len(s.Problems) != 1 || s.Problems[0].Accepted != "known" {
		t.Errorf("the problems are %+v", s.Problems)
	}
	findings, _ := archive.ReadAll[schema.Finding](t.Context(), s, "external-member")
	if len(findings) != 2 || !findings[0].Excepted || findings[1].Excepted {
		t.Errorf("the findings are %+v", findings)
	}
	policy, _ := audit.ReadPolicy(w.Config.Policy)
	if policy, err = policy.WithHolders(t.Context(), s); err != nil {
		t.Fatal(err)
	}
	for id, want := range map[string]bool{"0board": true, "0prod": true, "0other": false} {
		if got := policy.IsSensitive(schema.Change{GroupID: id}); got != want {
			t.Errorf("%s is sensitive: %v", id, got)
		}
	}
}
