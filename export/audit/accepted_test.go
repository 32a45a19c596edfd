package audit_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
)

func TestAProblemIsAcceptedForItsPartGroupAndTimeOnly(t *testing.T) {
	const text = `accepted_problems:
  - {group: vault@example.com, part: settings, reason: Locked, expires: 2026-03-31}
  - {group: "*", part: labels, reason: No licence, expires: 2026-03-31}
`
	path := filepath.Join(t.TempDir(), "policy.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	policy, err := audit.ReadPolicy(path)
	if err != nil {
		t.Fatal(err)
	}
	lastDay := time.Date(2026, 3, 31, 23, 0, 0, 0, time.UTC)
	for name, c := range map[string]struct {
		part  archive.Part
		group string
		at    time.Time
		want  string
	}{
		"the named part":              {archive.Settings, "vault@example.com", lastDay, "Locked"},
		"another part":                {archive.Members, "vault@example.com", lastDay, ""},
		"the part of a later entry":   {archive.Labels, "vault@example.com", lastDay, "No licence"},
		"the named part, as a whole":  {archive.Labels, "", lastDay, "No licence"},
		"another part, as a whole":    {archive.Activity, "", lastDay, ""},
		"another group":               {archive.Settings, "crew@example.com", lastDay, ""},
		"after the entry has expired": {archive.Settings, "vault@example.com", lastDay.Add(2 * time.Hour), ""},
	} {
		m := &archive.Manifest{StartedAt: c.at, Problems: []archive.Problem{{Part: c.part, GroupEmail: c.group}}}
		policy.Accept(m)
		if got := m.Problems[0].Accepted; got != c.want {
			t.Errorf("%s: accepted as %q; want %q", name, got, c.want)
		}
	}
}
