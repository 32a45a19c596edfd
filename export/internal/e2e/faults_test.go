package e2e

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

var variableParts = regexp.MustCompile(`test-\d+|\d{4}-\d\d-\d\d|\d{6}Z|-[a-z2-7]{8}\b|_[0-9a-f]{16}`)

// callNamer names each cloud call of a run in a way that holds from one run to the next.
type callNamer struct {
	mu    sync.Mutex
	seen  map[string]int
	names []string
}

func (n *callNamer) name(r *http.Request) string {
	n.mu.Lock()
	defer n.mu.Unlock()
	kind := variableParts.ReplaceAllString(r.Method+" "+r.URL.Path+" "+r.URL.Query().Get("name")+r.URL.Query().Get("prefix"), "")
	if n.seen == nil {
		n.seen = map[string]int{}
	}
	n.seen[kind]++
	n.names = append(n.names, fmt.Sprint(kind, " ", n.seen[kind]))
	return n.names[len(n.names)-1]
}

// changedWorld has changes for its next run to find; with a baseline, unless that run is to be the first.
func changedWorld(t *testing.T, baseline bool) (w *world, want []string) {
	w = company(t, everything...).withTeam(users(2)...).inCloud()
	w.tenant.Replace([]sandbox.Group{{ID: "0team", Email: "team@example.com", Members: users(2), Settings: map[string]json.RawMessage{"a": []byte(`"b"`)}}})
	if baseline {
		w.wantWhole()
		want = []string{"member_added team x by admin", "member_removed team u000 by admin"}
	}
	w.add(admin, "team@example.com", "x@example.com")
	w.remove(admin, "team@example.com", "u000@example.com")
	return w, want
}

func callsOfARun(t *testing.T, baseline bool) []string {
	w, _ := changedWorld(t, baseline)
	var namer callNamer
	onCloud(w, func(r *http.Request) bool { return namer.name(r) == "" }, nil)
	must(w.run(t.Context()))(t)
	return namer.names
}

func wantRecovery(w *world, changes []string) {
	w.t.Helper()
	cloud.Intercept(w.name, nil)
	w.export()
	wantSet(w.t, describe(w.history()), changes)
	w.wantLoadedOnce()
	wantEqual(w.t, len(inBigQuery[schema.Event](w)), 4)
	wantEqual(w.t, must(w.archive().Verify(w.t.Context()))(w.t).Leftovers, nil)
}

func TestEachCloudCallFailsInTurn(t *testing.T) {
	t.Parallel()
	later := callsOfARun(t, true)
	calls := map[string]bool{}
	for _, call := range later {
		calls[call] = true
	}
	for _, call := range callsOfARun(t, false) {
		if !calls[call] && !strings.HasPrefix(call, "GET") { // what only a first run does: creating the dataset, tables and views
			calls[call] = false
		}
	}
	t.Logf("%d calls", len(calls))
	for call, baseline := range calls {
		for when, fault := range map[string]cloudtest.Interceptor{"before": failing(400, "invalid"), "after": losingReply(400)} {
			t.Run(when+" "+call, func(t *testing.T) {
				t.Parallel()
				w, want := changedWorld(t, baseline)
				var namer callNamer
				var hit atomic.Bool
				onCloud(w, func(r *http.Request) bool { return namer.name(r) == call && !hit.Swap(true) }, fault)
				_, _ = w.run(t.Context())
				if !hit.Load() {
					t.Error("the run never made the call")
				}
				wantRecovery(w, want)
			})
		}
	}
}

func (w *world) exportCommand() *exec.Cmd {
	return command(w.t, "export", "--archive", w.config.Archive, "--bigquery", w.config.BigQuery, "--api-endpoint", w.config.APIEndpoint, "--collect", "all")
}

// onRealTime lets the binary, which has no other clock, join in.
func (w *world) onRealTime() {
	w.elapsed.Store(int64(time.Since(epoch) - 3*time.Hour))
}

func TestKillAtEachWrite(t *testing.T) {
	t.Parallel()
	for _, call := range callsOfARun(t, true) {
		if strings.HasPrefix(call, "GET") && !strings.Contains(call, "/jobs/") { // asking for a job lets it commit
			continue
		}
		t.Run(call, func(t *testing.T) {
			t.Parallel()
			w := company(t, everything...).withTeam(users(2)...).inCloud()
			w.onRealTime()
			w.wantWhole()
			w.add(admin, "team@example.com", "x@example.com")
			w.remove(admin, "team@example.com", "u000@example.com")
			w.wait(2 * time.Hour)

			cmd, started := w.exportCommand(), make(chan struct{})
			var namer callNamer
			onCloud(w, func(r *http.Request) bool { return namer.name(r) == call }, func(_ http.ResponseWriter, r *http.Request, next http.Handler) {
				next.ServeHTTP(httptest.NewRecorder(), r)
				<-started
				_ = cmd.Process.Kill()
			})
			check(t, cmd.Start())
			close(started)
			wantError(t, cmd.Wait(), "killed")
			w.verified()
			wantRecovery(w, []string{"member_added team x by admin", "member_removed team u000 by admin"})
		})
	}
}

func TestKillWhileWritingAFolder(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members)
	w.onRealTime()
	w.wantWhole()
	w.add(admin, "sales@example.com", "x@example.com")
	w.wait(2 * time.Hour)
	cmd, started := w.exportCommand(), make(chan struct{})
	w.on("/applications/admin", func(http.ResponseWriter, *http.Request, http.Handler) {
		<-started
		_ = cmd.Process.Kill()
	})
	check(t, cmd.Start())
	close(started)
	wantError(t, cmd.Wait(), "killed")
	wantEqual(t, len(w.verified()), 1)
	if left := must(filepath.Glob(w.config.Archive + "/snapshots/*/*/*.tmp-*"))(t); len(left) == 0 {
		t.Error("the killed run left nothing to clean up")
	}
	w.heal()
	w.wantWhole("member_added sales x")
	wantEqual(t, len(must(filepath.Glob(w.config.Archive+"/snapshots/*/*"))(t)), 2)
}

func race(w *world, runs int) []export.Result {
	// No run may pass its listing until all have seen the same head.
	var waiting sync.WaitGroup
	var arrived atomic.Int64
	waiting.Add(runs)
	w.on("/v1/groups", func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if arrived.Add(1) <= int64(runs) {
			waiting.Done()
			waiting.Wait()
		}
		next.ServeHTTP(rw, r)
	})
	defer w.heal()
	w.wait(time.Hour)
	results := make([]export.Result, runs)
	var racers sync.WaitGroup
	for i := range runs {
		racers.Go(func() {
			var err error
			if results[i], err = export.Run(w.t.Context(), w.config); err != nil {
				w.t.Error(err)
			}
		})
	}
	racers.Wait()
	return results
}

func TestSixRacingRuns(t *testing.T) {
	t.Parallel()
	for _, store := range []string{"bucket", "folder", "locked bucket"} {
		t.Run(store, func(t *testing.T) {
			t.Parallel()
			w := company(t, everything...).withTeam(users(2)...).inCloud()
			if store == "folder" {
				w.config.Archive = t.TempDir()
			}
			if store == "locked bucket" {
				lock(w)
			}
			w.wantWhole()
			w.add(admin, "team@example.com", "x@example.com")
			race(w, 6)
			wantEqual(t, len(w.verified()), 7)
			if store != "locked bucket" { // each loser deleted its own files
				wantEqual(t, must(w.archive().Verify(t.Context()))(t).Unnamed, nil)
			}

			w.remove(admin, "team@example.com", "u000@example.com")
			w.config.ScheduledFor = w.now()
			for _, result := range race(w, 6) {
				wantEqual(t, result.Snapshot.Snapshot, 8)
			}
			wantSet(t, describe(w.history()), []string{"member_added team x by admin", "member_removed team u000 by admin"})
			w.wantLoadedOnce()
		})
	}
}

// lock makes the bucket refuse all replacing and deleting, as a retention policy does.
func lock(w *world) {
	onCloud(w, func(r *http.Request) bool {
		if !strings.Contains(r.URL.Path, "/storage/") || r.Method == http.MethodGet {
			return false
		}
		_, err := cloud.Storage.GetObject(w.name, r.URL.Query().Get("name"))
		return r.Method != http.MethodPost || err == nil
	}, failing(403, "retentionPolicyNotMet"))
}

func TestLeftoversInALockedBucketAreHarmless(t *testing.T) {
	t.Parallel()
	w, want := changedWorld(t, true)
	onCloud(w, func(r *http.Request) bool { return strings.Contains(r.URL.Query().Get("name"), "manifests/") }, failing(400, "invalid"))
	_, err := w.run(t.Context())
	wantError(t, err, "manifests/000002.json")
	lock(w)
	w.export()
	w.export()
	wantSet(t, describe(w.history()), want)
	w.wantLoadedOnce()
	wantText(t, string(must(command(t, "verify", "--archive", w.config.Archive).CombinedOutput())(t)), "harmless", "OK  3 snapshots")
}

func TestDamagedPreviousSnapshotStopsTheRun(t *testing.T) {
	t.Parallel()
	damages := map[string]func(path string) error{
		"missing": os.Remove,
		"cut off": func(path string) error { return os.Truncate(path, 40) },
		"valid, but with no rows": func(path string) error {
			var empty bytes.Buffer
			_ = gzip.NewWriter(&empty).Close()
			return os.WriteFile(path, empty.Bytes(), 0o600)
		},
	}
	for name, damage := range damages {
		for _, file := range []string{"groups.jsonl.gz", "members.jsonl.gz", "settings.jsonl.gz"} {
			t.Run(file+" "+name, func(t *testing.T) {
				w := company(t, everything...)
				path := filepath.Join(w.config.Archive, w.wantWhole().Folder, file)
				original := must(os.ReadFile(path))(t)
				check(t, damage(path))
				_, err := w.run(t.Context())
				wantError(t, err, "snapshot 1 is damaged", file, "Restore")
				check(t, os.WriteFile(path, original, 0o600))
				wantEqual(t, w.wantWhole().Number, 2)
			})
		}
	}
}

func TestFullDisk(t *testing.T) {
	t.Parallel()
	w := newWorld(t, sandbox.Options{Groups: 300})
	w.onRealTime()
	w.wantWhole()
	// A limit on the size of files fails writes as a full disk does.
	args := append([]string{"-c", `trap "" XFSZ; ulimit -f 64; exec "$@"`, "sh"}, w.exportCommand().Args...)
	out, err := exec.CommandContext(t.Context(), "sh", args...).CombinedOutput()
	wantError(t, err, "exit status 1")
	wantText(t, string(out), "the disk is full", "Free some space")
	wantEqual(t, len(w.verified()), 1)
	w.wait(3 * time.Hour)
	w.wantWhole()
}
