package e2e

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

func TestTablesArePartitionedClusteredAndDescribed(t *testing.T) {
	t.Parallel()
	w := company(t, everything...).inCloud()
	w.wantWhole()
	w.wantLoadedOnce()
	tables := cloud.BigQuery.Tables(w.config.BigQuery)
	for _, definition := range schema.Tables() {
		table := tables[definition.Name]
		if table.TimePartitioning.Field != "snapshot_time" || len(table.Clustering.Fields) == 0 || table.Description == "" {
			t.Errorf("%s is %+v", definition.Name, table.Table)
		}
		for _, field := range table.Schema.Fields {
			if field.Description == "" {
				t.Errorf("%s.%s has no description", definition.Name, field.Name)
			}
		}
	}
}

func TestEmptyTenantAndEmptyGroupLoad(t *testing.T) {
	t.Parallel()
	w := company(t, everything...).inCloud()
	w.tenant.Replace(nil)
	w.wantWhole()
	w.withTeam().wantWhole("group_created team")
	w.wantLoadedOnce()
	wantEqual(t, *inBigQuery[schema.Group](w)[0].MembersCount, 0)
}

func TestHardTextSurvives(t *testing.T) {
	t.Parallel()
	text := []rune(strings.Repeat("a\r\nb\rc\n\x00 \"q\", 'r'; שלום 🧗 \\ </script>", 200))[:4096]
	w := company(t, archive.Members).inCloud()
	w.tenant.Replace([]sandbox.Group{{ID: "116000000000000000001", Email: "team@example.com", Name: "=1+1", Description: string(text)}})
	s := w.wantWhole()
	for _, g := range []schema.Group{rows[schema.Group](t, s)[0], inBigQuery[schema.Group](w)[0]} {
		wantEqual(t, []string{g.GroupID, g.Name, g.Description}, []string{"116000000000000000001", "=1+1", string(text)})
	}
	object := must(cloud.Storage.GetObject(w.name, "history/"+s.Folder+"/groups.csv"))(t)
	records := must(csv.NewReader(bytes.NewReader(object.Content)).ReadAll())(t)
	wantEqual(t, records[1][2:5], []string{"116000000000000000001", "team@example.com", "'=1+1"})
	wantEqual(t, bytes.IndexByte(object.Content, 0), -1)
	w.wantWhole()
}

func TestAnOutageHealsItself(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).inCloud()
	w.config.Archive = t.TempDir() // a folder loads too
	cloud.Intercept(w.name, failing(403, "accessDenied"))
	for number := range 2 {
		result, err := w.run(t.Context())
		wantError(t, err, "safe in the archive", "roles/bigquery.dataEditor")
		wantEqual(t, result.Snapshot.Snapshot, number+1)
	}
	cloud.Intercept(w.name, nil)
	wantEqual(t, must(w.run(t.Context()))(t).Loaded, []int{1, 2, 3})
	w.wantLoadedOnce()
}

func TestLoadRebuildsWhatWasDropped(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).inCloud()
	for i := range 4 {
		w.add(admin, "sales@example.com", fmt.Sprintf("x%d@example.com", i))
		w.export()
	}
	for _, forget := range []bool{false, true} {
		for _, dropped := range []string{"", ".members", ".snapshots"} {
			if forget {
				cloud.BigQuery.ForgetJobs(w.name)
			}
			cloud.BigQuery.Drop(w.config.BigQuery + dropped)
			wantEqual(t, must(export.Load(t.Context(), w.config))(t), []int{1, 2, 3, 4})
			w.wantLoadedOnce()
		}
	}
	wantEqual(t, must(export.Load(t.Context(), w.config))(t), nil)
}

// losingReply lets a call take effect, and answers as if it had failed.
func losingReply(status int) cloudtest.Interceptor {
	return func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		next.ServeHTTP(httptest.NewRecorder(), r)
		cloudtest.Fail(w, status, "lost", "the reply was lost")
	}
}

func onCloud(w *world, applies func(*http.Request) bool, f cloudtest.Interceptor) {
	cloud.Intercept(w.name, func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if applies(r) {
			f(rw, r, next)
		} else {
			next.ServeHTTP(rw, r)
		}
	})
}

func TestUploadWhoseReplyIsLost(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).inCloud()
	var statuses []int
	onCloud(w, func(r *http.Request) bool { return strings.Contains(r.URL.Query().Get("name"), "manifests/") },
		func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
			recorded := httptest.NewRecorder()
			next.ServeHTTP(recorded, r)
			if statuses = append(statuses, recorded.Code); len(statuses) == 1 {
				recorded.Code = 503
			}
			cloudtest.Fail(rw, recorded.Code, "failed", "failed")
		})
	w.wantWhole()
	wantEqual(t, statuses, []int{200, 412})
	wantEqual(t, len(w.verified()), 1)
}

func TestLoadJobWhoseReplyIsLost(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).inCloud()
	// The job is accepted, but stays out of sight until its id has been refused.
	var accepted, conflicts atomic.Int64
	onCloud(w, func(r *http.Request) bool { return strings.Contains(r.URL.Path, "/jobs") },
		func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
			recorded := httptest.NewRecorder()
			switch {
			case r.Method == http.MethodGet && conflicts.Load() == 0:
				cloudtest.Fail(rw, 404, "notFound", "Not found: Job")
			case r.Method == http.MethodGet || conflicts.Load() > 0:
				next.ServeHTTP(rw, r)
			default:
				if next.ServeHTTP(recorded, r); recorded.Code == 409 {
					conflicts.Add(1)
					cloudtest.Fail(rw, 409, "duplicate", "Already Exists")
				} else {
					accepted.Add(1)
					cloudtest.Fail(rw, 503, "backendError", "the reply was lost")
				}
			}
		})
	w.wantWhole()
	w.wantLoadedOnce()
	if accepted.Load() == 0 || conflicts.Load() == 0 {
		t.Errorf("%d replies were lost and %d retries got 409; want some of each", accepted.Load(), conflicts.Load())
	}
}

func TestFailedLoadJobs(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).inCloud()
	cloud.BigQuery.FailJobs(w.name, "rateLimitExceeded", "backendError")
	w.wantWhole()
	w.wantLoadedOnce()

	cloud.BigQuery.FailJobs(w.name, "invalid")
	_, err := w.run(t.Context())
	wantError(t, err, "snapshot 2 is safe", "made to fail")
	wantEqual(t, len(inBigQuery[schema.Snapshot](w)), 1)
	w.wantWhole()
	w.wantLoadedOnce()
}

func TestNewColumnsAreAddedAndForeignTablesRefused(t *testing.T) {
	t.Parallel()
	w := company(t).inCloud()
	w.wantWhole()
	cloud.BigQuery.Edit(w.config.BigQuery+".groups", func(table *cloudtest.Table) { table.Schema.Fields = table.Schema.Fields[:5] })
	w.wantWhole()
	wantEqual(t, len(cloud.BigQuery.Tables(w.config.BigQuery)["groups"].Schema.Fields), len(schema.TableOf[schema.Group]().Columns))

	cloud.BigQuery.Edit(w.config.BigQuery+".events", func(table *cloudtest.Table) { table.Schema.Fields = table.Schema.Fields[2:] })
	_, err := w.run(t.Context())
	wantError(t, err, "events is not groupsnap's")
}

func TestDatasetRefusesAnotherArchive(t *testing.T) {
	t.Parallel()
	w := company(t).inCloud()
	w.wantWhole()
	w.config.Archive = t.TempDir()
	for range 2 {
		_, err := w.run(t.Context())
		wantError(t, err, "follows another archive")
	}
	wantEqual(t, len(inBigQuery[schema.Snapshot](w)), 1)
}

func TestDamagedFilesAreNotLoaded(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members)
	first := w.wantWhole()
	w.wantWhole()
	folder := w.config.Archive
	w.inCloud().config.Archive = folder
	check(t, os.Truncate(filepath.Join(folder, first.Folder, "members.jsonl.gz"), 100))
	loaded, err := export.Load(t.Context(), w.config)
	wantError(t, err, "snapshot 1 is damaged", "members.jsonl.gz")
	wantEqual(t, loaded, []int{2})
	wantEqual(t, len(inBigQuery[schema.Snapshot](w)), 1)
}

func TestFilesOfSeveralChunks(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	var groups []sandbox.Group
	for i := range 1700 {
		noise := make([]rune, 1500)
		for n := range noise {
			noise[n] = 0x4e00 + random.Int32N(20000)
		}
		groups = append(groups, sandbox.Group{ID: fmt.Sprint("0", i), Email: fmt.Sprintf("g%d@example.com", i), Description: string(noise), AdminCreated: true})
	}
	w := company(t).inCloud()
	w.tenant.Replace(groups)
	if file, _ := w.wantWhole().TableFile("groups"); file.Bytes < 4<<20 {
		t.Fatalf("the file has %d bytes, which is one chunk", file.Bytes)
	}
	w.wantLoadedOnce()
}

func TestVerifyComparesBigQuery(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).inCloud()
	w.wantWhole()
	verify := func() (string, error) {
		out, err := command(t, "verify", "--archive", w.config.Archive, "--bigquery", w.config.BigQuery).CombinedOutput()
		return string(out), err
	}
	wantText(t, must(verify())(t), "same row counts")
	cloud.BigQuery.Edit(w.config.BigQuery+".members", func(table *cloudtest.Table) { table.Rows = table.Rows[1:] })
	out, err := verify()
	wantError(t, err, "exit status 1")
	wantText(t, out, "the table members has 68 rows, the archive 69")
}
