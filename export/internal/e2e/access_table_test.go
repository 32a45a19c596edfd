package e2e

import (
	"bytes"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/schema"
)

// accessSnapshots counts the stretches in BigQuery by the snapshot that they are from.
func accessSnapshots(w *world) map[int]int {
	counts := map[int]int{}
	for _, row := range convert[[]schema.Stamp](w.t, cloud.BigQuery.Tables(w.config.BigQuery)["access_stretches"].Rows) {
		counts[row.Snapshot]++
	}
	return counts
}

func TestAccessTableIsReplacedOnceForEachSnapshot(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).withTeam(users(2)...).inCloud()
	w.export()
	w.withTeam(users(3)...).export()
	wantEqual(t, accessSnapshots(w), map[int]int{2: 3})
	jobs := cloud.BigQuery.FinishJobs(w.name)
	must(export.Load(t.Context(), w.config))(t)
	wantEqual(t, cloud.BigQuery.FinishJobs(w.name), jobs)

	cloud.BigQuery.Drop(w.config.BigQuery + ".access_stretches")
	must(export.Load(t.Context(), w.config))(t)
	wantEqual(t, accessSnapshots(w), map[int]int{2: 3})
}

func TestASlowRunDoesNotLeaveTheAccessTableBehind(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).withTeam(users(2)...).inCloud()
	onCloud(w, sending("WRITE_TRUNCATE"), func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		cloud.Intercept(w.name, nil)
		w.withTeam(users(3)...).export()
		next.ServeHTTP(rw, r)
	})
	w.export()
	wantEqual(t, accessSnapshots(w), map[int]int{2: 3})
}

// sending picks the requests with that text in their body.
func sending(text string) func(*http.Request) bool {
	return func(r *http.Request) bool {
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		return strings.Contains(r.URL.Path, "/bigquery/") && bytes.Contains(body, []byte(text))
	}
}

func TestAccessThatDoesNotFitKeepsTheOlderTable(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).withTeam(users(2)...).inCloud()
	w.export()
	dataset := w.config.BigQuery
	w.config.BigQuery = ""
	w.withTeam(users(3)...).export()
	w.config.BigQuery = dataset
	loadInLittleMemory := func() string {
		load := command(t, "load", "--archive", w.config.Archive, "--bigquery", dataset)
		load.Env = append(load.Environ(), "GOMEMLIMIT=50MiB")
		return string(must(load.CombinedOutput())(t))
	}
	wantText(t, loadInLittleMemory(), "access_intervals is not up to date", "Raise the function's memory")
	wantEqual(t, accessSnapshots(w), map[int]int{1: 2})
	wantText(t, strings.Join(must(export.CompareBigQuery(t.Context(), w.config, w.verified()))(t), "\n"),
		"snapshot 2: access_intervals ends before it")

	// An empty view would say that nobody had access.
	cloud.BigQuery.Drop(dataset)
	loadInLittleMemory()
	_, exists := cloud.BigQuery.Tables(dataset)["access_intervals"]
	wantEqual(t, exists, false)
}

func TestTheAccessViewOfAnEarlierReleaseIsReplaced(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).withTeam(users(2)...).inCloud()
	w.export()
	cloud.BigQuery.Drop(w.config.BigQuery + ".access_stretches")
	cloud.BigQuery.Edit(w.config.BigQuery+".access_intervals", func(view *cloudtest.Table) { view.View.Query = "WITH loaded AS" })
	must(export.Load(t.Context(), w.config))(t)
	wantEqual(t, accessSnapshots(w), map[int]int{1: 2})
	wantText(t, cloud.BigQuery.Tables(w.config.BigQuery)["access_intervals"].View.Query, ".access_stretches`")
}

func TestARefusedViewIsAWarning(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).withTeam(users(2)...).inCloud()
	onCloud(w, sending("valid_from"), failing(400, "resourcesExceeded"))
	out := must(command(t, "export", "--archive", w.config.Archive, "--bigquery", w.config.BigQuery,
		"--api-endpoint", w.config.APIEndpoint).CombinedOutput())(t)
	wantEqual(t, strings.Count(string(out), "BigQuery refused the view membership_intervals"), 1)
	w.wantLoadedOnce()
	wantEqual(t, accessSnapshots(w), map[int]int{1: 2})
}
