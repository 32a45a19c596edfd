package e2e

import (
	"bufio"
	"encoding/json"
	"flag"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/fsouza/fake-gcs-server/fakestorage"

	"github.com/groupsnap/groupsnap"
	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/schema"
)

type functionAnswer struct {
	status int
	export.Summary
}

func callFunction(t *testing.T, url string, slot time.Time) functionAnswer {
	t.Helper()
	// Nothing in a request may change what the run does.
	request := expect.Must(http.NewRequestWithContext(t.Context(), http.MethodPost, url+"/x?archive=/elsewhere&collect=none", strings.NewReader(`{"domain":"example.org"}`)))(t)
	if !slot.IsZero() {
		request.Header.Set("X-CloudScheduler-ScheduleTime", slot.In(time.FixedZone("", -8*3600)).Format(time.RFC3339Nano))
	}
	response, err := http.DefaultClient.Do(request)
	expect.NoError(t, err)
	defer response.Body.Close()
	answer := functionAnswer{status: response.StatusCode}
	expect.NoError(t, json.NewDecoder(response.Body).Decode(&answer.Summary))
	return answer
}

func serveFunction(t *testing.T, config export.Config) string {
	config.Flags().VisitAll(func(f *flag.Flag) {
		t.Setenv(export.Variable(f.Name), f.Value.String())
	})
	server := httptest.NewServer(http.HandlerFunc(groupsnap.Export))
	t.Cleanup(server.Close)
	return server.URL
}

func wantAnswer(t *testing.T, got functionAnswer, status int, outcome export.Outcome, snapshot int) {
	t.Helper()
	if got.status != status || got.Outcome != outcome || got.Snapshot == nil || got.Snapshot.Snapshot != snapshot {
		t.Fatalf("got %d %s %q; want %d %s with snapshot %d", got.status, got.Outcome, got.Message, status, outcome, snapshot)
	}
}

// scheduledRuns is the part of the end-to-end test that also runs against Google. It changes nothing in the tenant.
func scheduledRuns(t *testing.T, config export.Config, url string) {
	a := expect.Must(archive.Open(t.Context(), config.Archive))(t)
	defer a.Close()
	before := len(expect.Must(a.Numbers(t.Context()))(t))
	slot := time.Now()
	wantAnswer(t, callFunction(t, url, slot), 200, export.Complete, before+1)
	wantAnswer(t, callFunction(t, url, time.Now()), 200, export.Complete, before+2)
	repeat := callFunction(t, url, slot)
	wantAnswer(t, repeat, 200, export.Complete, before+1)
	expect.Equal(t, []any{repeat.Repeated, repeat.Calls}, []any{true, 0})

	v := expect.Must(a.Verify(t.Context()))(t)
	expect.Equal(t, []int{len(v.Damage), len(v.Snapshots)}, []int{0, before + 2})
	expect.Equal(t, expect.Must(export.CompareBigQuery(t.Context(), config, v.Snapshots))(t), nil)
}

func TestSchedulerToBigQuery(t *testing.T) {
	w := fixture.Company(t, fixture.Everything...).InCloud()
	onRealTime(w)
	url := serveFunction(t, w.Config)
	scheduledRuns(t, w.Config, url)

	w.SetClock(time.Now().Add(-10 * time.Minute))
	w.By("jon.berg@example.com").Add("finance@example.com", "guest@partner.example")
	w.Wait(time.Hour)

	// BigQuery fails, so Scheduler retries, and the retry finishes the load.
	w.OnCloud(func(r *http.Request) bool { return strings.Contains(r.URL.Path, "/upload/bigquery") }, fixture.Failing(400, "invalid"))
	slot := time.Now()
	wantAnswer(t, callFunction(t, url, slot), 500, export.Failed, 3)
	w.HealCloud()
	retry := callFunction(t, url, slot)
	wantAnswer(t, retry, 200, export.Complete, 3)
	expect.Equal(t, retry.Loaded, []int{3})

	w.On("/domains", fixture.Failing(403, "forbidden"))
	wantAnswer(t, callFunction(t, url, time.Time{}), 200, export.Incomplete, 4)

	w.WantLoadedOnce()
	expect.Equal(t, fixture.Describe(fixture.InBigQuery[schema.Change](w)), []string{"member_added finance guest@partner.example by jon.berg"})
	expect.Equal(t, []int{len(fixture.InBigQuery[schema.Group](w)), len(fixture.InBigQuery[schema.Member](w))}, []int{4 * 24, 2*69 + 2*70})
	changes := expect.Must(fixture.Cloud.Storage.GetObject(w.CloudName, "history/"+retry.Folder+"/changes.csv"))(t)
	expect.Text(t, string(changes.Content), "member_added", "finance@example.com", "guest@partner.example")
}

func TestForcedRunDoesNotUseUpTheSlot(t *testing.T) {
	forced := callFunction(t, serveFunction(t, fixture.Company(t).Config), time.Now().Add(2*time.Minute))
	wantAnswer(t, forced, 200, export.Complete, 1)
	expect.Equal(t, forced.ScheduledFor, nil)
}

func TestEarlyDeliveryAndItsRetryGiveOneSnapshot(t *testing.T) {
	url, slot := serveFunction(t, fixture.Company(t).Config), time.Now().Add(50*time.Second)
	wantAnswer(t, callFunction(t, url, slot), 200, export.Complete, 1)
	wantAnswer(t, callFunction(t, url, slot), 200, export.Complete, 1)
}

func TestFunctionChecksItsOwnSetUp(t *testing.T) {
	w := fixture.Company(t, archive.Members).InCloud()
	serveFunction(t, w.Config)
	doctor := func(status int, want ...string) {
		t.Helper()
		response := httptest.NewRecorder()
		groupsnap.Export(response, httptest.NewRequest(http.MethodPost, "/?doctor=1", nil))
		expect.Equal(t, response.Code, status)
		expect.Text(t, response.Body.String(), want...)
	}
	doctor(202, "PASS  members", "PASS  archive")
	w.OnAll(fixture.Failing(403, "forbidden"))
	fixture.Cloud.Intercept(w.CloudName, fixture.Failing(403, "forbidden"))
	doctor(424, "FAIL  customer id and groups", "roles/storage.objectViewer on the bucket, and roles/storage.objectCreator")
	expect.Equal(t, len(expect.Must(fixture.Cloud.Storage.ListObjectsWithOptionsPaginated(w.CloudName, fakestorage.ListOptions{}))(t).Objects), 0)
}

// wantPauseAtSIGTERM signals a process while its run waits for one group's members.
func wantPauseAtSIGTERM(t *testing.T, w *fixture.World, process *os.Process, url string) {
	t.Helper()
	var asked atomic.Int64
	w.On("/members", func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if asked.Add(1) != 24 {
			next.ServeHTTP(rw, r)
		} else if process.Signal(syscall.SIGTERM) == nil {
			<-r.Context().Done()
		}
	})
	paused := callFunction(t, url, time.Now().Add(-3*time.Hour))
	expect.Equal(t, []any{paused.status, paused.Outcome}, []any{503, export.Paused})
	w.Heal()
}

func TestServePausesAtSIGTERM(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members)
	serve := command(t, "serve", "--port", "0", "--archive", w.Config.Archive, "--api-endpoint", w.Config.APIEndpoint)
	stderr := bufio.NewReader(expect.Must(serve.StderrPipe())(t))
	expect.NoError(t, serve.Start())
	_, address, _ := strings.Cut(strings.TrimSpace(expect.Must(stderr.ReadString('\n'))(t)), "http://")
	awaitServer(t, address)
	wantPauseAtSIGTERM(t, w, serve.Process, "http://"+address)
	expect.Text(t, string(expect.Must(io.ReadAll(stderr))(t)), `"outcome":"paused"`)
	expect.NoError(t, serve.Wait())
	expect.Equal(t, len(expect.Must(filepath.Glob(w.Config.Archive+"/snapshots/*/*/saved-work.json"))(t)), 1)
}

func TestPausedRunAsksForARetry(t *testing.T) {
	w := fixture.Company(t, archive.Members)
	w.Config.Rate, w.Config.Timeout = 20, 4*time.Second
	url, slot := serveFunction(t, w.Config), time.Now()
	paused := callFunction(t, url, slot)
	expect.Equal(t, []any{paused.status, paused.Outcome}, []any{503, export.Paused})
	wantAnswer(t, callFunction(t, url, slot), 200, export.Complete, 1)
	expect.Equal(t, w.Calls(""), 25)
}

func TestFunctionLooksWithoutUsingUpTheSlot(t *testing.T) {
	w := fixture.Company(t, archive.Members).WithSensitive("finance@example.com")
	url, slot := serveFunction(t, w.Config), time.Now()
	for _, want := range []string{`"outcome":"complete"`, `"outcome":"unchanged"`} {
		response, request := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "/?if_changed=1", strings.NewReader(""))
		request.Header.Set("X-CloudScheduler-ScheduleTime", slot.Format(time.RFC3339Nano))
		groupsnap.Export(response, request)
		expect.Equal(t, response.Code, 200)
		expect.Text(t, response.Body.String(), want)
	}
	wantAnswer(t, callFunction(t, url, slot), 200, export.Complete, 2)
}
