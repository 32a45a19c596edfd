package warehouse_test

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/schema"
)

func isMembersJob(r *http.Request) bool {
	return strings.Contains(r.URL.Path, "/jobs/groupsnap_members_")
}

// abandonLoad starts a load of the members, and leaves its job running.
func abandonLoad(w *fixture.World) {
	var asked atomic.Int64
	w.OnCloud(isMembersJob, func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if asked.Add(1) == 1 {
			next.ServeHTTP(rw, r)
		} else {
			cloudtest.Fail(rw, 400, "invalid", "gone away")
		}
	})
	_, err := export.Load(w.T.Context(), w.Config)
	expect.Error(w.T, err, "gone away")
	w.HealCloud()
}

func TestLoadJobWhoseReplyIsLost(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).InCloud()
	// The job is accepted, but stays out of sight until its id has been refused.
	var accepted, conflicts atomic.Int64
	w.OnCloud(func(r *http.Request) bool { return strings.Contains(r.URL.Path, "/jobs") },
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
	w.WantWhole()
	w.WantLoadedOnce()
	if accepted.Load() == 0 || conflicts.Load() == 0 {
		t.Errorf("%d replies were lost and %d retries got 409; want some of each", accepted.Load(), conflicts.Load())
	}
}

func TestFailedLoadJobs(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).InCloud()
	fixture.Cloud.BigQuery.FailJobs(w.CloudName, "rateLimitExceeded", "backendError")
	w.WantWhole()
	w.WantLoadedOnce()

	fixture.Cloud.BigQuery.FailJobs(w.CloudName, "invalid")
	_, err := w.Run(t.Context())
	expect.Error(t, err, "snapshot 2 is safe", "made to fail")
	expect.Equal(t, len(fixture.InBigQuery[schema.Snapshot](w)), 1)
	w.WantWhole()
	w.WantLoadedOnce()
}

func TestRebuildTakesOneJobForEachTable(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).InCloud().Unloaded(6)
	expect.Equal(t, w.Load(), []int{1, 2, 3, 4, 5, 6})
	w.WantLoadedOnce()
	filled := 0
	for _, table := range w.Tables() {
		filled += min(len(table.Rows), 1)
	}
	expect.Equal(t, fixture.Cloud.BigQuery.FinishJobs(w.CloudName), filled)
}

func TestAbandonedBatchIsNotLoadedAgainByALongerOne(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).InCloud().Unloaded(3)
	abandonLoad(w)
	expect.Equal(t, w.Unloaded(2).Load(), []int{1, 2, 3, 4, 5})
	fixture.Cloud.BigQuery.FinishJobs(w.CloudName)
	w.WantLoadedOnce()
}

func TestRacingRebuildsWhileSnapshotsArrive(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).InCloud().Unloaded(2)
	var loads sync.WaitGroup
	for range 4 {
		config := w.Config
		loads.Go(func() {
			if _, err := export.Load(t.Context(), config); err != nil {
				t.Error(err)
			}
		})
		w.Unloaded(1)
	}
	loads.Wait()
	w.Load()
	fixture.Cloud.BigQuery.FinishJobs(w.CloudName)
	w.WantLoadedOnce()
}

// A function and a command of different releases wait for each other only while this holds.
func TestOrdinaryLoadKeepsItsJobID(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).InCloud()
	w.WantWhole()
	var path atomic.Pointer[string]
	w.OnCloud(isMembersJob, func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		path.Store(&r.URL.Path)
		next.ServeHTTP(rw, r)
	})
	s := w.WantWhole()
	created := w.Tables()["members"].CreationTime
	sum := sha256.Sum256(fmt.Appendf(nil, "%s.members %d %s", w.Config.BigQuery, created, s.SHA256))
	expect.Text(t, *path.Load(), fmt.Sprintf("/groupsnap_members_000002_%x_0", sum[:8]))
}

func TestAnotherAccountsJobs(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t).InCloud().Unloaded(1)
	function := cloudtest.Caller{Name: "function", OnlyOwnJobs: true}
	w.Load()
	fixture.Cloud.BigQuery.CallAs(w.CloudName, function)
	w.WantWhole() // a load that worked is not in the way, even without the permission

	fixture.Cloud.BigQuery.CallAs(w.CloudName, cloudtest.Caller{Name: "ana"})
	fixture.Cloud.BigQuery.FailJobs(w.CloudName, "invalid")
	_, err := w.Run(t.Context())
	expect.Error(t, err, "made to fail")
	fixture.Cloud.BigQuery.CallAs(w.CloudName, function)
	_, err = export.Load(t.Context(), w.Config)
	expect.Error(t, err, "bigquery.jobs.get")

	function.OnlyOwnJobs = false
	fixture.Cloud.BigQuery.CallAs(w.CloudName, function)
	w.Load()
	w.WantLoadedOnce()
}

func TestJobThatIsBrieflyNotFound(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).InCloud()
	var asked atomic.Int64
	w.OnCloud(func(r *http.Request) bool { return isMembersJob(r) && asked.Add(1) <= 3 }, fixture.Failing(404, "notFound"))
	w.WantWhole()
	w.WantLoadedOnce()
}
