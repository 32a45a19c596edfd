package reports_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

type monthly struct {
	*fixture.World
	t *testing.T
}

func newMonthly(t *testing.T, days ...string) monthly {
	m := monthly{fixture.New(t, sandbox.Group{ID: "0vault", Email: "vault@example.com"}), t}
	m.Config.Reports = "monthly"
	for _, day := range days {
		m.wantPages(day + " 02:00")
	}
	return m
}

// wantPages runs an export, checks which pages it wrote, and returns their text.
func (m monthly) wantPages(at string, names ...string) (text string) {
	m.t.Helper()
	result, err := export.Run(m.t.Context(), m.At(at).Config)
	if err != nil || len(result.Reports) != 2*len(names) {
		m.t.Fatalf("at %s it wrote %q, %v; want %q", at, result.Reports, err, names)
	}
	for _, name := range names {
		page, err := os.ReadFile(filepath.Join(m.Config.Archive, "reports", name+".html"))
		if err != nil {
			m.t.Fatal(err)
		}
		text += string(page)
	}
	return text
}

func TestAReportShowsRunsThatWereMissedAtItsEnd(t *testing.T) {
	m := newMonthly(t, "03-02", "03-03", "03-04")
	expect.Text(t, m.wantPages("04-01 02:00", "2026-03"), "No snapshot between 2026-03-04 02:00:00 UTC and 2026-04-01 02:00:00 UTC")
	m = newMonthly(t, "03-04")
	expect.Text(t, m.wantPages("04-01 02:00", "2026-03"), "Not known: there are too few")
}

func TestALooksSnapshotWritesNoReport(t *testing.T) {
	m := newMonthly(t, "03-31")
	m.Config.Policy = filepath.Join(t.TempDir(), "policy.yaml")
	if err := os.WriteFile(m.Config.Policy, []byte("sensitive_groups: [vault@example.com]"), 0o600); err != nil {
		t.Fatal(err)
	}
	m.At("03-31 23:20").Add("vault", "ana")
	m.Config.IfChanged = true
	m.wantPages("04-01 00:05")
	m.Config.IfChanged = false
	expect.Text(t, m.wantPages("04-01 02:00", "2026-03"), "ana@example.com")
}

func TestLateNewsGivesOneRevision(t *testing.T) {
	for _, hasState := range []bool{true, false} { // earlier versions left no mark of what a report knew
		m := newMonthly(t, "03-31")
		m.At("03-31 23:20").Add("vault", "eve@partner.example")
		m.At("03-31 23:40").Remove("vault", "eve@partner.example")
		m.Refused = "/reports/"
		if strings.Contains(m.wantPages("04-01 02:00", "2026-03"), "eve@") {
			t.Fatal("the log was not late")
		}
		if !hasState {
			if err := os.RemoveAll(filepath.Join(m.Config.Archive, "state")); err != nil {
				t.Fatal(err)
			}
		}
		m.Refused = ""
		expect.Text(t, m.wantPages("04-02 02:00", "2026-03-revision-1"), "eve@partner.example", "Supersedes", "2026-03, since a later")
		m.At("04-02 09:00").Add("vault", "ana")
		m.wantPages("04-03 02:00")
	}
}

func TestALateActorGivesARevision(t *testing.T) {
	m := newMonthly(t, "03-31")
	m.At("03-31 23:20").Add("vault", "ana")
	m.Refused = "/reports/"
	m.wantPages("04-01 02:00", "2026-03")
	m.Refused = ""
	expect.Text(t, m.wantPages("04-02 02:00", "2026-03-revision-1"), "admin@example.com")
	m.wantPages("04-03 02:00")
}
