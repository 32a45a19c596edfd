package report_test

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/report"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

const (
	hostileName = `</script><b>bold</b><img src=x onerror=alert(1)>`
	longID      = "116000000000000000001"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// program finds a tool that a test needs. CI installs them all, so there it may not be missing.
func program(t testing.TB, names ...string) string {
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	if os.Getenv("CI") != "" {
		t.Fatalf("%s is not installed", names[0])
	}
	t.Skipf("%s is not installed", names[0])
	return ""
}

func gather(t testing.TB, h *history.History) *report.Report {
	period, err := h.Period(t.Context(), history.Ref{}, history.Ref{})
	check(t, err)
	r, err := report.Gather(t.Context(), h, period)
	check(t, err)
	return r
}

func smallHistory(t testing.TB) *history.History {
	tenant := sandbox.New(sandbox.Options{})
	tenant.Replace([]sandbox.Group{
		{ID: "01", Email: "alpha@example.com", Name: hostileName, Members: []sandbox.Member{{ID: "02", Email: "beta@example.com", Type: "GROUP"}}},
		{ID: "02", Email: "beta@example.com", Name: "=1+1", Description: "a\x00b _x0041_", Aliases: []string{"second@example.com"}, Members: []sandbox.Member{
			{ID: longID, Email: "ida@example.com", Role: "OWNER", Type: "USER"}, {ID: "7", Email: "joe@example.com", Type: "USER"},
		}},
		{ID: "03", Email: "gamma@example.com", Name: "צוות (1)"},
	})
	return fixture.History(t, tenant, func() error {
		return tenant.Do("ida@example.com", "POST", "/admin/directory/v1/groups/02/members", `{"email":"guest@partner.example"}`)
	})
}

func save(t testing.TB, name string, r *report.Report, write func(io.Writer, *report.Report) error) string {
	var content bytes.Buffer
	path := filepath.Join(t.TempDir(), name)
	check(t, write(&content, r))
	check(t, os.WriteFile(path, content.Bytes(), 0o600))
	return path
}
