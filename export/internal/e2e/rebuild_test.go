package e2e

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	bq "google.golang.org/api/bigquery/v2"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/schema"
)

// unloaded takes snapshots, each with a change, that BigQuery does not get.
func (w *world) unloaded(count int) *world {
	dataset := w.config.BigQuery
	w.config.BigQuery = ""
	for range count {
		w.add(admin, "sales@example.com", fmt.Sprintf("x%d@partner.example", w.now().Unix()))
		w.export()
	}
	w.config.BigQuery = dataset
	return w
}

func (w *world) load() []int {
	w.t.Helper()
	return must(export.Load(w.t.Context(), w.config))(w.t)
}

func (w *world) empty(table string) {
	cloud.BigQuery.Edit(w.config.BigQuery+"."+table, func(t *cloudtest.Table) { t.Rows = nil })
}

func isMembersJob(r *http.Request) bool {
	return strings.Contains(r.URL.Path, "/jobs/groupsnap_members_")
}

// abandonLoad starts a load of the members, and leaves its job running.
func (w *world) abandonLoad() {
	var asked atomic.Int64
	onCloud(w, isMembersJob, func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if asked.Add(1) == 1 {
			next.ServeHTTP(rw, r)
		} else {
			cloudtest.Fail(rw, 400, "invalid", "gone away")
		}
	})
	_, err := export.Load(w.t.Context(), w.config)
	wantError(w.t, err, "gone away")
	cloud.Intercept(w.name, nil)
}

func TestRebuildTakesOneJobForEachTable(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).inCloud().unloaded(6)
	wantEqual(t, w.load(), []int{1, 2, 3, 4, 5, 6})
	w.wantLoadedOnce()
	filled := 0
	for _, table := range cloud.BigQuery.Tables(w.config.BigQuery) {
		filled += min(len(table.Rows), 1)
	}
	wantEqual(t, cloud.BigQuery.FinishJobs(w.name), filled)
}

func TestAbandonedBatchIsNotLoadedAgainByALongerOne(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).inCloud().unloaded(3)
	w.abandonLoad()
	wantEqual(t, w.unloaded(2).load(), []int{1, 2, 3, 4, 5})
	cloud.BigQuery.FinishJobs(w.name)
	w.wantLoadedOnce()
}

func TestRacingRebuildsWhileSnapshotsArrive(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).inCloud().unloaded(2)
	var loads sync.WaitGroup
	for range 4 {
		config := w.config
		loads.Go(func() {
			if _, err := export.Load(t.Context(), config); err != nil {
				t.Error(err)
			}
		})
		w.unloaded(1)
	}
	loads.Wait()
	w.load()
	cloud.BigQuery.FinishJobs(w.name)
	w.wantLoadedOnce()
}

// A function and a command of different releases wait for each other only while this holds.
func TestOrdinaryLoadKeepsItsJobID(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).inCloud()
	w.wantWhole()
	var path atomic.Pointer[string]
	onCloud(w, isMembersJob, func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		path.Store(&r.URL.Path)
		next.ServeHTTP(rw, r)
	})
	s := w.wantWhole()
	created := cloud.BigQuery.Tables(w.config.BigQuery)["members"].CreationTime
	sum := sha256.Sum256(fmt.Appendf(nil, "%s.members %d %s", w.config.BigQuery, created, s.SHA256))
	wantText(t, *path.Load(), fmt.Sprintf("/groupsnap_members_000002_%x_0", sum[:8]))
}

func TestEmptiedTablesAreLoadedAgain(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).inCloud()
	for range 3 {
		w.wantWhole()
	}
	for _, table := range []string{"members", "members", "snapshots"} {
		w.empty(table)
		wantEqual(t, w.load(), []int{1, 2, 3})
		w.wantLoadedOnce()
	}
	cloud.BigQuery.Edit(w.config.BigQuery+".groups", func(table *cloudtest.Table) { table.Rows = table.Rows[len(table.Rows)/3:] })
	wantEqual(t, w.load(), []int{1})
	w.wantLoadedOnce()
}

func TestViewsHideSnapshotsWhoseRowsAreGone(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).inCloud().unloaded(3)
	w.load()
	cloud.BigQuery.Edit(w.config.BigQuery+".members", func(table *cloudtest.Table) {
		table.Rows = slices.DeleteFunc(table.Rows, func(row cloudtest.Row) bool { return string(row["snapshot"]) == "3" })
	})
	var queries []string
	for _, from := range []string{"snapshot FROM `%s.current_members`", "snapshot FROM `%s.run_health`", "valid_to FROM `%s.membership_intervals`"} {
		queries = append(queries, fmt.Sprintf("SELECT DISTINCT "+from+" ORDER BY 1", w.config.BigQuery))
	}
	onCloud(w, isMembersJob, failing(400, "invalid"))
	_, err := export.Load(t.Context(), w.config)
	wantError(t, err, "loading the members of snapshot 3")
	wantEqual(t, runSQL(w, queries), [][]sqlRow{{{"snapshot": 2.0}}, {{"snapshot": 1.0}, {"snapshot": 2.0}}, {{"valid_to": nil}}})

	cloud.Intercept(w.name, nil)
	w.load()
	for name, table := range cloud.BigQuery.Tables(w.config.BigQuery) {
		if table.View != nil && strings.Contains(table.View.Query, "NOT BETWEEN") {
			t.Errorf("%s still hides snapshots", name)
		}
	}
}

func TestDamageInTheMiddleOfABatch(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members)
	folder := w.config.Archive
	w.inCloud().config.Archive = folder
	file := filepath.Join(folder, w.unloaded(3).verified()[1].Folder, "members.jsonl.gz")
	content := must(os.ReadFile(file))(t)
	check(t, os.Truncate(file, 100))
	loaded, err := export.Load(t.Context(), w.config)
	wantError(t, err, "snapshot 2 is damaged")
	wantEqual(t, loaded, []int{1, 3})
	writeFile(t, file, content)
	wantEqual(t, w.load(), []int{2})
	w.wantLoadedOnce()
}

func TestAnotherAccountsJobs(t *testing.T) {
	t.Parallel()
	w := company(t).inCloud().unloaded(1)
	function := cloudtest.Caller{Name: "function", OnlyOwnJobs: true}
	w.load()
	cloud.BigQuery.CallAs(w.name, function)
	w.wantWhole() // a load that worked is not in the way, even without the permission

	cloud.BigQuery.CallAs(w.name, cloudtest.Caller{Name: "ana"})
	cloud.BigQuery.FailJobs(w.name, "invalid")
	_, err := w.run(t.Context())
	wantError(t, err, "made to fail")
	cloud.BigQuery.CallAs(w.name, function)
	_, err = export.Load(t.Context(), w.config)
	wantError(t, err, "bigquery.jobs.get")

	function.OnlyOwnJobs = false
	cloud.BigQuery.CallAs(w.name, function)
	w.load()
	w.wantLoadedOnce()
}

func TestJobThatIsBrieflyNotFound(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).inCloud()
	var asked atomic.Int64
	onCloud(w, func(r *http.Request) bool { return isMembersJob(r) && asked.Add(1) <= 3 }, failing(404, "notFound"))
	w.wantWhole()
	w.wantLoadedOnce()
}

func bigQueryCheck(w *world) (found export.Check) {
	for check := range export.Doctor(w.t.Context(), w.config) {
		if check.Name == "bigquery" {
			found = check
		}
	}
	return found
}

func TestNoExpiryIsInherited(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).inCloud()
	const day = 24 * 3600 * 1000
	cloud.BigQuery.EditDataset(w.config.BigQuery, func(d *bq.Dataset) { d.DefaultTableExpirationMs, d.DefaultPartitionExpirationMs = day, day })
	wantText(t, bigQueryCheck(w).Detail, "default", "expiry", "bq update")

	// Without billing the expiry stays, and rows that it would delete at once are not passed off as loaded.
	cloud.BigQuery.CallAs(w.name, cloudtest.Caller{NoBilling: true})
	_, err := w.run(t.Context())
	wantError(t, err, "snapshot 1 is too old to load", "billing")
	cloud.BigQuery.EditDataset(w.config.BigQuery, func(d *bq.Dataset) { d.DefaultTableExpirationMs, d.DefaultPartitionExpirationMs = 0, 0 })
	wantText(t, bigQueryCheck(w).Detail, "the table groups has an expiry")

	cloud.BigQuery.CallAs(w.name, cloudtest.Caller{})
	w.wantWhole()
	w.wantLoadedOnce()
	wantEqual(t, bigQueryCheck(w).Status, export.CheckPassed)
	for name, table := range cloud.BigQuery.Tables(w.config.BigQuery) {
		if table.ExpirationTime != 0 {
			t.Errorf("%s expires", name)
		}
	}
}

func TestVerifyWhileARunLands(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).inCloud()
	w.wantWhole()
	seen := w.verified()
	w.wantWhole()
	wantEqual(t, must(export.CompareBigQuery(t.Context(), w.config, seen))(t), nil)

	w.unloaded(1).abandonLoad()
	wantEqual(t, must(export.CompareBigQuery(t.Context(), w.config, w.verified()))(t),
		[]string{"snapshot 3: it is not loaded yet. If no run is loading it now, run `groupsnap load`"})

	w.config.Archive = t.TempDir()
	wantText(t, strings.Join(must(export.CompareBigQuery(t.Context(), w.config, seen))(t), "\n"), "snapshot 2", "no such snapshot")
}

// The first release made these tables only, and its snapshots have no others.
func TestFirstReleasesDatasetUpgradesInPlace(t *testing.T) {
	t.Parallel()
	w := company(t).inCloud()
	w.config.Archive = "testdata/format1"
	w.load()
	firstColumns := map[string]int{
		"groups": 24, "members": 11, "settings": 7, "domains": 7, "changes": 18, "findings": 14, "events": 12, "attributions": 6, "snapshots": 22,
	}
	for name, table := range cloud.BigQuery.Tables(w.config.BigQuery) {
		if count, ok := firstColumns[name]; ok {
			cloud.BigQuery.Edit(w.config.BigQuery+"."+name, func(t *cloudtest.Table) { t.Schema.Fields = t.Schema.Fields[:count] })
		} else if table.View == nil {
			cloud.BigQuery.Drop(w.config.BigQuery + "." + name)
		}
	}
	wantEqual(t, must(export.CompareBigQuery(t.Context(), w.config, w.verified()))(t), nil)
	wantEqual(t, w.load(), nil)
	tables := cloud.BigQuery.Tables(w.config.BigQuery)
	for _, table := range schema.Tables() {
		wantEqual(t, len(tables[table.Name].Schema.Fields), len(table.Columns))
	}
	wantEqual(t, len(tables["totals"].Rows), 3)
	w.wantLoadedOnce()
}

func TestAuthorizedViewIsExplained(t *testing.T) {
	t.Parallel()
	w := company(t).inCloud()
	w.wantWhole()
	onCloud(w, func(r *http.Request) bool { return r.Method == http.MethodPatch }, func(rw http.ResponseWriter, _ *http.Request, _ http.Handler) {
		cloudtest.Fail(rw, 403, "accessDenied", "Permission bigquery.datasets.update denied on dataset")
	})
	_, err := w.run(t.Context())
	wantError(t, err, "authorize a dataset")
}
