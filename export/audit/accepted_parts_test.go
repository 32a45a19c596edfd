package audit_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/internal/capture"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

func TestThePolicyCanAcceptAProblemOfEachPart(t *testing.T) {
	m := archive.Manifest{StartedAt: fixture.Epoch, Problems: []archive.Problem{
		{Part: archive.Groups, GroupID: "01", GroupEmail: "a`b@example.com"}, {Part: archive.Groups, GroupID: "02", GroupEmail: "*@example.com"},
	}}
	for _, part := range capture.Parts() {
		m.Problems = append(m.Problems, archive.Problem{Part: part.Name})
	}
	path := filepath.Join(t.TempDir(), "policy.yaml")
	fixture.WriteFile(t, path, []byte(audit.LinesToAccept(&m)))
	m.Problems = append(m.Problems, archive.Problem{Part: archive.Groups, GroupID: "03", GroupEmail: "other@example.com"})
	expect.Must(audit.ReadPolicy(path))(t).Accept(&m)
	expect.Equal(t, strings.Count(audit.LinesToAccept(&m), "group:"), 1)
	expect.Text(t, audit.LinesToAccept(&m), "other@example.com")
}
