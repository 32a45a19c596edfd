package reports_test

import (
	"bytes"
	"net/http"
	"runtime/debug"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

func exportOn(w *fixture.World, day string) export.Result {
	w.T.Helper()
	w.SetClock(expect.Must(time.Parse(time.DateOnly, day))(w.T))
	return expect.Must(w.Run(w.T.Context()))(w.T)
}

func TestReportsAreWrittenOnceAndCaughtUp(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, fixture.Everything...).CreateOnly()
	w.Config.Reports = "monthly"
	h := w.NewHook()
	w.Export()
	w.Add("sales@example.com", "march@example.com")
	expect.Equal(t, exportOn(w, "2026-03-31").Reports, nil)
	expect.Equal(t, exportOn(w, "2026-04-01").Reports, []string{"reports/2026-03.html", "reports/2026-03.xlsx"})
	expect.Text(t, h.One().Text, "https://storage.cloud.google.com/"+w.CloudName+"/history/reports/2026-03.html")
	stored := func(name string) []byte {
		return expect.Must(fixture.Cloud.Storage.GetObject(w.CloudName, "history/reports/"+name))(t).Content
	}
	expect.Text(t, string(stored("2026-03.html")), "march@example.com")
	expect.NoError(t, expect.Must(excelize.OpenReader(bytes.NewReader(stored("2026-03.xlsx"))))(t).Close())
	expect.Equal(t, exportOn(w, "2026-04-02").Reports, nil)

	expect.Equal(t, len(exportOn(w, "2026-06-10").Reports), 4)
	expect.Equal(t, len(h.One().Reports), 4)
	w.Config.Reports, w.Config.NotifyFormat = "quarterly", "slack"
	expect.Equal(t, exportOn(w, "2026-06-30").Reports, []string{"reports/2026-Q1.html", "reports/2026-Q1.xlsx"})
	expect.Text(t, h.Take(1)[0], "/reports/2026-Q1.xlsx|2026-Q1.xlsx", `"verbatim":true`)
	w.Verified()
}

func TestReportThatFailsLeavesTheSnapshotAlone(t *testing.T) { // not parallel: the memory limit is the process's
	w := fixture.Company(t, archive.Members).InBucket()
	w.Config.Reports = "monthly"
	h := w.NewHook()
	w.Export()
	unlimited := debug.SetMemoryLimit(90e6)
	result := exportOn(w, "2026-04-01")
	debug.SetMemoryLimit(unlimited)
	expect.Equal(t, result.Summary(nil).Outcome, export.Complete)
	expect.Text(t, h.One().Text, "could not be written", "the limit is 90 MB")

	w.OnCloud(func(r *http.Request) bool { return strings.HasSuffix(r.URL.Query().Get("name"), ".xlsx") }, fixture.Failing(400, "invalid"))
	expect.Equal(t, exportOn(w, "2026-04-02").Reports, []string{"reports/2026-03.html"})
	expect.Equal(t, strings.Count(h.Log.String(), "report_failed"), 2)
	w.HealCloud()
	expect.Equal(t, exportOn(w, "2026-04-03").Reports, []string{"reports/2026-03.xlsx"})
}

func TestARunThatDiesAtAReportLosesNoMessage(t *testing.T) {
	t.Parallel()
	for moment, file := range map[string]string{"between the two files": "2026-03.xlsx", "before the message": "-reports-"} {
		t.Run(moment, func(t *testing.T) {
			t.Parallel()
			w := fixture.Company(t, archive.Members).InBucket()
			w.Config.Reports = "monthly"
			h := w.NewHook()
			w.Export()
			// From that file on, the run can store nothing and post nothing.
			w.OnCloud(func(r *http.Request) bool {
				if strings.Contains(r.URL.Query().Get("name"), file) {
					h.IsDown.Store(true)
				}
				return h.IsDown.Load()
			}, fixture.Failing(400, "invalid"))
			exportOn(w, "2026-04-01")
			w.HealCloud()
			h.IsDown.Store(false)

			exportOn(w, "2026-04-02")
			expect.Text(t, h.One().Text, "new reports are ready", "reports/2026-03.html", "reports/2026-03.xlsx")
			exportOn(w, "2026-04-03")
			h.Take(0)
		})
	}
}
