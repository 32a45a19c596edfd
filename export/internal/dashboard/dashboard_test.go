package dashboard_test

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

func TestADashboardThatFailsDoesNotFailTheRun(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).InCloud()
	var log bytes.Buffer
	w.Config.Logger = slog.New(slog.NewTextHandler(&log, nil))
	w.WithSensitive("finance@example.com")
	w.Config.Dashboard = "gs://" + w.CloudName + "/pages"
	w.WantWhole() // no query has an answer yet
	expect.Text(t, log.String(), "the dashboard is not up to date", "dashboard_failed")

	w.AnswerPanels()
	w.OnCloud(fixture.Sending("address_count"), fixture.Failing(400, "bytesBilledLimitExceeded"))
	w.Load()
	stored := expect.Must(fixture.Cloud.Storage.GetObject(w.CloudName, "pages/index.html"))(t)
	expect.Equal(t, []string{stored.ContentType, stored.CacheControl}, []string{"text/html; charset=utf-8", "no-store"})
	expect.Equal(t, strings.Count(string(stored.Content), "could not be worked out"), 1)
	expect.Text(t, string(stored.Content), `href="https://storage.cloud.google.com/`+w.CloudName+`/pages/report.html"`)
	expect.Text(t, log.String(), "lacks the panel outsiders_by_domain")

	w.Config.IfChanged = true
	expect.Equal(t, expect.Must(w.Run(t.Context()))(t).Unchanged, true)
	expect.Equal(t, expect.Must(fixture.Cloud.Storage.GetObject(w.CloudName, "pages/index.html"))(t).Generation, stored.Generation)
}
