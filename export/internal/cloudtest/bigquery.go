package cloudtest

import (
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"strings"
	"sync"

	bq "google.golang.org/api/bigquery/v2"
)

// Row is a table's row, by column.
type Row map[string]json.RawMessage

// Table is a table or a view.
type Table struct {
	bq.Table
	Rows []Row
}

// BigQuery serves the part of BigQuery's API that groupsnap uses, and refuses what BigQuery refuses.
type BigQuery struct {
	routes *http.ServeMux

	mu       sync.Mutex
	clock    int64
	datasets map[string]*bq.Dataset // by project.dataset
	tables   map[string]*Table      // by project.dataset.table
	jobs     map[string]*job        // by project.id
	uploads  map[string]*upload
	failures map[string][]string // by project: reasons with which its next jobs fail
	answers  map[string][]Row    // by query
	callers  map[string]Caller   // by project
}

// Caller is the account that makes a project's requests. The zero value may do everything.
type Caller struct {
	Name        string
	OnlyOwnJobs bool // it lacks bigquery.jobs.get, as with roles/bigquery.jobUser
	NoBilling   bool // no expiry can be lifted
}

func newBigQuery() *BigQuery {
	b := &BigQuery{
		routes: http.NewServeMux(), datasets: map[string]*bq.Dataset{}, tables: map[string]*Table{},
		jobs: map[string]*job{}, uploads: map[string]*upload{}, failures: map[string][]string{}, callers: map[string]Caller{},
		answers: map[string][]Row{},
	}
	const project = "/bigquery/v2/projects/{project}"
	const dataset, table = project + "/datasets/{dataset}", project + "/datasets/{dataset}/tables/{table}"
	for pattern, serve := range map[string]func(http.ResponseWriter, request){
		"POST " + project + "/datasets":          b.insertDataset,
		"GET " + dataset:                         b.getDataset,
		"POST " + dataset + "/tables":            b.insertTable,
		"GET " + table:                           b.inTable(b.getTable),
		"PATCH " + table:                         b.inTable(b.patchTable),
		"DELETE " + table:                        b.inTable(b.deleteTable),
		"GET " + table + "/data":                 b.inTable(b.listRows),
		"POST /upload" + project + "/jobs":       b.uploadJob,
		"POST /upload" + project + "/jobs/{job}": b.uploadChunk,
		"GET " + project + "/jobs/{job}":         b.getJob,
		"POST " + project + "/jobs":              b.dryRun,
		"GET " + project + "/queries/empty":      b.emptyResult,
		"POST " + project + "/queries":           b.query,
	} {
		b.routes.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			body, err := io.ReadAll(r.Body)
			if err != nil {
				Fail(w, http.StatusBadRequest, "invalid", "the upload was cut off")
				return
			}
			b.mu.Lock()
			defer b.mu.Unlock()
			serve(w, request{r, body})
		})
	}
	return b
}

func (b *BigQuery) ServeHTTP(w http.ResponseWriter, r *http.Request) { b.routes.ServeHTTP(w, r) }

type request struct {
	*http.Request
	body []byte
}

func (r request) dataset() string { return r.PathValue("project") + "." + r.PathValue("dataset") }

func decode[T any](w http.ResponseWriter, body []byte) (value *T, ok bool) {
	if err := json.Unmarshal(body, &value); err != nil {
		Fail(w, http.StatusBadRequest, "invalid", err.Error())
		return nil, false
	}
	return value, true
}

// Tables returns a copy of a dataset's tables and views, by name.
func (b *BigQuery) Tables(dataset string) map[string]Table {
	b.mu.Lock()
	defer b.mu.Unlock()
	tables := map[string]Table{}
	for name, table := range b.tables {
		if short, ok := strings.CutPrefix(name, dataset+"."); ok {
			tables[short] = *table
		}
	}
	return tables
}

// Edit changes a table behind the API's back.
func (b *BigQuery) Edit(name string, edit func(*Table)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	edit(b.tables[name])
}

// EditDataset changes a dataset behind the API's back, and creates it if it is missing.
func (b *BigQuery) EditDataset(name string, edit func(*bq.Dataset)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.datasets[name] == nil {
		project, id, _ := strings.Cut(name, ".")
		b.datasets[name] = &bq.Dataset{
			Location: "US", DatasetReference: &bq.DatasetReference{ProjectId: project, DatasetId: id},
		}
	}
	edit(b.datasets[name])
}

// CallAs sets who makes a project's requests from now on.
func (b *BigQuery) CallAs(project string, caller Caller) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.callers[project] = caller
}

// FinishJobs ends a project's running jobs, and returns how many jobs it has had.
func (b *BigQuery) FinishJobs(project string) (count int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for id, j := range b.jobs {
		if strings.HasPrefix(id, project+".") {
			b.finish(project, j)
			count++
		}
	}
	return count
}

// Drop drops a table, or a dataset with its tables. Job ids stay taken.
func (b *BigQuery) Drop(name string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.datasets, name)
	maps.DeleteFunc(b.tables, func(table string, _ *Table) bool {
		return table == name || strings.HasPrefix(table, name+".")
	})
}

// ForgetJobs drops a project's job records, as BigQuery does after six months.
func (b *BigQuery) ForgetJobs(project string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	maps.DeleteFunc(b.jobs, func(id string, _ *job) bool { return strings.HasPrefix(id, project+".") })
}

// FailJobs makes a project's next load jobs fail, one for each reason.
func (b *BigQuery) FailJobs(project string, reasons ...string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.failures[project] = reasons
}
