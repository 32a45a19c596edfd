package export_test

import (
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

func TestClockBeforeTheLastSnapshot(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t)
	first := w.WantWhole()
	w.Wait(-time.Hour - time.Second)
	if second := w.WantWhole(); !second.StartedAt.After(first.FinishedAt) {
		t.Errorf("snapshot 2 starts at %v, not after %v", second.StartedAt, first.FinishedAt)
	}
	w.Wait(-3 * time.Hour)
	_, err := w.Run(t.Context())
	expect.Error(t, err, "clock")
}

// It is not parallel, so that the run has used up its rate well before its deadline.
func TestTheDeadlineSavesWork(t *testing.T) {
	w := fixture.Company(t, archive.Members)
	w.Config.Rate, w.Config.Timeout = 10, 3*time.Second
	if _, err := w.Run(t.Context()); !errors.Is(err, export.ErrPaused) {
		t.Fatalf("got %v; want a paused run", err)
	}
	w.Config.Rate, w.Config.Timeout = 100, 0
	w.WantWhole()
	expect.Equal(t, w.Calls(""), 25)
}

func TestAcceptedProblemsRaiseNoAlarmUntilTheyExpire(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members, archive.Domains).WithTeam()
	w.OnAll(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.HasSuffix(r.URL.Path, "/groups") {
			next.ServeHTTP(rw, r)
		} else {
			fixture.Failing(403, "forbidden")(rw, r, next)
		}
	})
	outcome := func() export.Summary {
		result, err := w.Run(t.Context())
		return result.Summary(err)
	}
	lines := outcome().AcceptLines
	w.Config.Policy = filepath.Join(t.TempDir(), "policy.yaml")
	expect.NoError(t, os.WriteFile(w.Config.Policy, []byte(lines), 0o600))
	accepted := outcome()
	expect.Equal(t, []any{accepted.Outcome, accepted.Complete, accepted.AcceptLines}, []any{export.Accepted, false, ""})
	expect.Text(t, strings.Join(accepted.Problems, "\n"), "members of team@example.com (accepted: Known", "domains (accepted: Known")

	w.Wait(92 * 24 * time.Hour)
	expect.Equal(t, outcome().Outcome, export.Incomplete)
}
