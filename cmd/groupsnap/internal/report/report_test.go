package report

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/fixture"
	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/history"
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

func gather(t testing.TB, h *history.History) *Report {
	period, err := h.Period(t.Context(), history.Ref{}, history.Ref{})
	check(t, err)
	r, err := Gather(t.Context(), h, period, true)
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

func save(t testing.TB, name string, r *Report, write func(io.Writer, *Report) error) string {
	var content bytes.Buffer
	path := filepath.Join(t.TempDir(), name)
	check(t, write(&content, r))
	check(t, os.WriteFile(path, content.Bytes(), 0o600))
	return path
}

func TestShellWords(t *testing.T) {
	words := []string{"plain/path", "a b", "it's", "$(x);`y`", ""}
	out, err := exec.CommandContext(t.Context(), "sh", "-c", `printf '%s\n' `+ShellWords(words)).Output()
	if err != nil || string(out) != strings.Join(words, "\n")+"\n" {
		t.Errorf("got %q, %v", out, err)
	}
}
