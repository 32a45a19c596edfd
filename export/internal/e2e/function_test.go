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
	"github.com/groupsnap/groupsnap/schema"
)

type functionAnswer struct {
	status int
	export.Summary
}

func callFunction(t *testing.T, url string, slot time.Time) functionAnswer {
	t.Helper()
	// Nothing in a request may change what the run does.
	request := must(http.NewRequestWithContext(t.Context(), http.MethodPost, url+"/x?archive=/elsewhere&collect=none", strings.NewReader(`{"domain":"example.org"}`)))(t)
	if !slot.IsZero() {
		request.Header.Set("X-CloudScheduler-ScheduleTime", slot.In(time.FixedZone("", -8*3600)).Format(time.RFC3339Nano))
	}
	response, err := http.DefaultClient.Do(request)
	check(t, err)
	defer response.Body.Close()
	answer := functionAnswer{status: response.StatusCode}
	check(t, json.NewDecoder(response.Body).Decode(&answer.Summary))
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
	a := must(archive.Open(t.Context(), config.Archive))(t)
	defer a.Close()
	before := len(must(a.Numbers(t.Context()))(t))
	slot := time.Now()
	wantAnswer(t, callFunction(t, url, slot), 200, export.Complete, before+1)
	wantAnswer(t, callFunction(t, url, time.Now()), 200, export.Complete, before+2)
	repeat := callFunction(t, url, slot)
	wantAnswer(t, repeat, 200, export.Complete, before+1)
	wantEqual(t, []any{repeat.Repeated, repeat.Calls}, []any{true, 0})

	v := must(a.Verify(t.Context()))(t)
	wantEqual(t, []int{len(v.Damage), len(v.Snapshots)}, []int{0, before + 2})
	wantEqual(t, must(export.CompareBigQuery(t.Context(), config, v.Snapshots))(t), nil)
}

func TestSchedulerToBigQuery(t *testing.T) {
	w := company(t, everything...).inCloud()
	w.onRealTime()
	url := serveFunction(t, w.config)
	scheduledRuns(t, w.config, url)

	w.elapsed.Store(int64(time.Since(epoch) - 10*time.Minute))
	w.add("jon.berg@example.com", "finance@example.com", "guest@partner.example")
	w.wait(time.Hour)

	// BigQuery fails, so Scheduler retries, and the retry finishes the load.
	onCloud(w, func(r *http.Request) bool { return strings.Contains(r.URL.Path, "/upload/bigquery") }, failing(400, "invalid"))
	slot := time.Now()
	wantAnswer(t, callFunction(t, url, slot), 500, export.Failed, 3)
	cloud.Intercept(w.name, nil)
	retry := callFunction(t, url, slot)
	wantAnswer(t, retry, 200, export.Complete, 3)
	wantEqual(t, retry.Loaded, []int{3})

	w.on("/domains", failing(403, "forbidden"))
	wantAnswer(t, callFunction(t, url, time.Time{}), 200, export.Incomplete, 4)

	w.wantLoadedOnce()
	wantEqual(t, describe(inBigQuery[schema.Change](w)), []string{"member_added finance guest@partner.example by jon.berg"})
	wantEqual(t, []int{len(inBigQuery[schema.Group](w)), len(inBigQuery[schema.Member](w))}, []int{4 * 24, 2*69 + 2*70})
	changes := must(cloud.Storage.GetObject(w.name, "history/"+retry.Folder+"/changes.csv"))(t)
	wantText(t, string(changes.Content), "member_added", "finance@example.com", "guest@partner.example")
}

func TestForcedRunDoesNotUseUpTheSlot(t *testing.T) {
	forced := callFunction(t, serveFunction(t, company(t).config), time.Now().Add(2*time.Minute))
	wantAnswer(t, forced, 200, export.Complete, 1)
	wantEqual(t, forced.ScheduledFor, nil)
}

func TestEarlyDeliveryAndItsRetryGiveOneSnapshot(t *testing.T) {
	url, slot := serveFunction(t, company(t).config), time.Now().Add(50*time.Second)
	wantAnswer(t, callFunction(t, url, slot), 200, export.Complete, 1)
	wantAnswer(t, callFunction(t, url, slot), 200, export.Complete, 1)
}

func TestFunctionChecksItsOwnSetUp(t *testing.T) {
	w := company(t, archive.Members).inCloud()
	serveFunction(t, w.config)
	doctor := func(status int, want ...string) {
		t.Helper()
		response := httptest.NewRecorder()
		groupsnap.Export(response, httptest.NewRequest(http.MethodPost, "/?doctor=1", nil))
		wantEqual(t, response.Code, status)
		wantText(t, response.Body.String(), want...)
	}
	doctor(202, "PASS  members", "PASS  archive")
	w.onAll(failing(403, "forbidden"))
	cloud.Intercept(w.name, failing(403, "forbidden"))
	doctor(424, "FAIL  customer id and groups", "roles/storage.objectViewer on the bucket, and roles/storage.objectCreator")
	wantEqual(t, len(must(cloud.Storage.ListObjectsWithOptionsPaginated(w.name, fakestorage.ListOptions{}))(t).Objects), 0)
}

// wantPauseAtSIGTERM signals a process while its run waits for one group's members.
func wantPauseAtSIGTERM(t *testing.T, w *world, process *os.Process, url string) {
	t.Helper()
	var asked atomic.Int64
	w.on("/members", func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if asked.Add(1) != 24 {
			next.ServeHTTP(rw, r)
		} else if process.Signal(syscall.SIGTERM) == nil {
			<-r.Context().Done()
		}
	})
	paused := callFunction(t, url, time.Now().Add(-3*time.Hour))
	wantEqual(t, []any{paused.status, paused.Outcome}, []any{503, export.Paused})
	w.heal()
}

func TestServePausesAtSIGTERM(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members)
	serve := command(t, "serve", "--port", "0", "--archive", w.config.Archive, "--api-endpoint", w.config.APIEndpoint)
	stderr := bufio.NewReader(must(serve.StderrPipe())(t))
	check(t, serve.Start())
	_, address, _ := strings.Cut(strings.TrimSpace(must(stderr.ReadString('\n'))(t)), "http://")
	awaitServer(t, address)
	wantPauseAtSIGTERM(t, w, serve.Process, "http://"+address)
	wantText(t, string(must(io.ReadAll(stderr))(t)), `"outcome":"paused"`)
	check(t, serve.Wait())
	wantEqual(t, len(must(filepath.Glob(w.config.Archive+"/snapshots/*/*/saved-work.json"))(t)), 1)
}

func TestPausedRunAsksForARetry(t *testing.T) {
	w := company(t, archive.Members)
	w.config.Rate, w.config.Timeout = 20, 4*time.Second
	url, slot := serveFunction(t, w.config), time.Now()
	paused := callFunction(t, url, slot)
	wantEqual(t, []any{paused.status, paused.Outcome}, []any{503, export.Paused})
	wantAnswer(t, callFunction(t, url, slot), 200, export.Complete, 1)
	wantEqual(t, w.calls(""), 25)
}
