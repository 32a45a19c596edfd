package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/internal/effort"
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
func changedWorld(t *testing.T, baseline bool) (w *fixture.World, want []string) {
	w = fixture.Company(t, fixture.Everything...).WithTeam(fixture.Users(2)...).InCloud()
	w.Tenant.Replace([]sandbox.Group{{ID: "0team", Email: "team@example.com", Members: fixture.Users(2), Settings: map[string]json.RawMessage{"a": []byte(`"b"`)}}})
	if baseline {
		w.WantWhole()
		want = []string{"member_added team x by admin", "member_removed team u000 by admin"}
	}
	w.Add("team@example.com", "x@example.com")
	w.Remove("team@example.com", "u000@example.com")
	return w, want
}

func callsOfARun(t *testing.T, baseline bool) []string {
	w, _ := changedWorld(t, baseline)
	var namer callNamer
	w.OnCloud(func(r *http.Request) bool { return namer.name(r) == "" }, nil)
	expect.Must(w.Run(t.Context()))(t)
	return namer.names
}

// onlyReads is false of a question about a job too, since that lets the job commit.
func onlyReads(call string) bool {
	return strings.HasPrefix(call, "GET") && !strings.Contains(call, "/jobs/")
}

// someOf picks the calls at which to try a fault. The commit is always among them.
func someOf(calls []string, oneIn int) []string {
	sample := effort.Sample(calls, oneIn)
	return slices.DeleteFunc(slices.Clone(calls), func(call string) bool {
		isCommit := strings.HasPrefix(call, "POST") && strings.Contains(call, "manifests/")
		return !isCommit && !slices.Contains(sample, call)
	})
}

func wantRecovery(w *fixture.World, changes []string) {
	w.T.Helper()
	w.HealCloud()
	w.Export()
	expect.Set(w.T, fixture.Describe(w.Changes()), changes)
	w.WantLoadedOnce()
	expect.Equal(w.T, len(fixture.InBigQuery[schema.Event](w)), 4)
	expect.Equal(w.T, expect.Must(w.Archive().Verify(w.T.Context()))(w.T).Leftovers, nil)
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
	for _, call := range someOf(slices.Collect(maps.Keys(calls)), 16) {
		baseline := calls[call]
		for when, fault := range map[string]cloudtest.Interceptor{"before": fixture.Failing(400, "invalid"), "after": losingReply(400)} {
			if when == "after" && onlyReads(call) {
				continue // a read whose reply is lost is a read that failed
			}
			t.Run(when+" "+call, func(t *testing.T) {
				t.Parallel()
				w, want := changedWorld(t, baseline)
				var namer callNamer
				var hit atomic.Bool
				w.OnCloud(func(r *http.Request) bool { return namer.name(r) == call && !hit.Swap(true) }, fault)
				_, _ = w.Run(t.Context())
				if !hit.Load() {
					t.Error("the run never made the call")
				}
				wantRecovery(w, want)
			})
		}
	}
}

func exportCommand(w *fixture.World) *exec.Cmd {
	return command(w.T, "export", "--archive", w.Config.Archive, "--bigquery", w.Config.BigQuery, "--api-endpoint", w.Config.APIEndpoint, "--collect", "all")
}

// onRealTime lets the binary, which has no other clock, join in.
func onRealTime(w *fixture.World) {
	w.SetClock(time.Now().Add(-3 * time.Hour))
}

func TestKillAtEachWrite(t *testing.T) {
	t.Parallel()
	writes := slices.DeleteFunc(callsOfARun(t, true), onlyReads)
	for _, call := range someOf(writes, 8) {
		t.Run(call, func(t *testing.T) {
			t.Parallel()
			w := fixture.Company(t, fixture.Everything...).WithTeam(fixture.Users(2)...).InCloud()
			onRealTime(w)
			w.WantWhole()
			w.Add("team@example.com", "x@example.com")
			w.Remove("team@example.com", "u000@example.com")
			w.Wait(2 * time.Hour)

			cmd, started := exportCommand(w), make(chan struct{})
			var namer callNamer
			w.OnCloud(func(r *http.Request) bool { return namer.name(r) == call }, func(_ http.ResponseWriter, r *http.Request, next http.Handler) {
				next.ServeHTTP(httptest.NewRecorder(), r)
				<-started
				_ = cmd.Process.Kill()
			})
			expect.NoError(t, cmd.Start())
			close(started)
			expect.Error(t, cmd.Wait(), "killed")
			w.Verified()
			wantRecovery(w, []string{"member_added team x by admin", "member_removed team u000 by admin"})
		})
	}
}

func TestKillWhileWritingAFolder(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members)
	onRealTime(w)
	w.WantWhole()
	w.Add("sales@example.com", "x@example.com")
	w.Wait(2 * time.Hour)
	cmd, started := exportCommand(w), make(chan struct{})
	w.On("/applications/admin", func(http.ResponseWriter, *http.Request, http.Handler) {
		<-started
		_ = cmd.Process.Kill()
	})
	expect.NoError(t, cmd.Start())
	close(started)
	expect.Error(t, cmd.Wait(), "killed")
	expect.Equal(t, len(w.Verified()), 1)
	if left := expect.Must(filepath.Glob(w.Config.Archive + "/snapshots/*/*/*.tmp-*"))(t); len(left) == 0 {
		t.Error("the killed run left nothing to clean up")
	}
	w.Heal()
	w.WantWhole("member_added sales x")
	expect.Equal(t, len(expect.Must(filepath.Glob(w.Config.Archive+"/snapshots/*/*"))(t)), 2)
}

func race(w *fixture.World, runs int) []export.Result {
	// No run may pass its listing until all have seen the same head.
	var waiting sync.WaitGroup
	var arrived atomic.Int64
	waiting.Add(runs)
	w.On("/v1/groups", func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if arrived.Add(1) <= int64(runs) {
			waiting.Done()
			waiting.Wait()
		}
		next.ServeHTTP(rw, r)
	})
	defer w.Heal()
	w.Wait(time.Hour)
	results := make([]export.Result, runs)
	var racers sync.WaitGroup
	for i := range runs {
		racers.Go(func() {
			var err error
			if results[i], err = export.Run(w.T.Context(), w.Config); err != nil {
				w.T.Error(err)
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
			w := fixture.Company(t, fixture.Everything...).WithTeam(fixture.Users(2)...).InCloud()
			if store == "folder" {
				w.Config.Archive = t.TempDir()
			}
			if store == "locked bucket" {
				lock(w)
			}
			w.WantWhole()
			w.Add("team@example.com", "x@example.com")
			race(w, 6)
			expect.Equal(t, len(w.Verified()), 7)
			if store != "locked bucket" { // each loser deleted its own files
				expect.Equal(t, expect.Must(w.Archive().Verify(t.Context()))(t).Unnamed, nil)
			}

			w.Remove("team@example.com", "u000@example.com")
			w.Config.ScheduledFor = w.Now()
			for _, result := range race(w, 6) {
				expect.Equal(t, result.Snapshot.Snapshot, 8)
			}
			expect.Set(t, fixture.Describe(w.Changes()), []string{"member_added team x by admin", "member_removed team u000 by admin"})
			w.WantLoadedOnce()
		})
	}
}

// lock makes the bucket refuse all replacing and deleting, as a retention policy does.
func lock(w *fixture.World) {
	w.OnCloud(func(r *http.Request) bool {
		if !strings.Contains(r.URL.Path, "/storage/") || r.Method == http.MethodGet {
			return false
		}
		_, err := fixture.Cloud.Storage.GetObject(w.CloudName, r.URL.Query().Get("name"))
		return r.Method != http.MethodPost || err == nil
	}, fixture.Failing(403, "retentionPolicyNotMet"))
}

func TestLeftoversInALockedBucketAreHarmless(t *testing.T) {
	t.Parallel()
	w, want := changedWorld(t, true)
	w.OnCloud(func(r *http.Request) bool { return strings.Contains(r.URL.Query().Get("name"), "manifests/") }, fixture.Failing(400, "invalid"))
	_, err := w.Run(t.Context())
	expect.Error(t, err, "manifests/000002.json")
	lock(w)
	w.Export()
	w.Export()
	expect.Set(t, fixture.Describe(w.Changes()), want)
	w.WantLoadedOnce()
	expect.Text(t, string(expect.Must(command(t, "verify", "--archive", w.Config.Archive).CombinedOutput())(t)), "harmless", "OK  3 snapshots")
}

func TestFullDisk(t *testing.T) {
	t.Parallel()
	w := fixture.Generated(t, sandbox.Options{Groups: 300})
	onRealTime(w)
	w.WantWhole()
	// A limit on the size of files fails writes as a full disk does.
	args := append([]string{"-c", `trap "" XFSZ; ulimit -f 64; exec "$@"`, "sh"}, exportCommand(w).Args...)
	out, err := exec.CommandContext(t.Context(), "sh", args...).CombinedOutput()
	expect.Error(t, err, "exit status 1")
	expect.Text(t, string(out), "the disk is full", "Free some space")
	expect.Equal(t, len(w.Verified()), 1)
	w.Wait(3 * time.Hour)
	w.WantWhole()
}

// losingReply lets a call take effect, and answers as if it had failed.
func losingReply(status int) cloudtest.Interceptor {
	return func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		next.ServeHTTP(httptest.NewRecorder(), r)
		cloudtest.Fail(w, status, "lost", "the reply was lost")
	}
}

func TestCtrlCSavesWork(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members)
	onRealTime(w)
	w.Wait(4 * time.Hour)
	cmd, started := exportCommand(w), make(chan struct{})
	var out bytes.Buffer
	cmd.Stderr = &out
	w.On("/members", fixture.Once(func(_ http.ResponseWriter, r *http.Request, _ http.Handler) {
		<-started
		_ = cmd.Process.Signal(os.Interrupt)
		<-r.Context().Done()
	}))
	expect.NoError(t, cmd.Start())
	close(started)
	expect.Error(t, cmd.Wait(), "exit status 1")
	expect.Text(t, out.String(), "What was read is saved")
	expect.Equal(t, len(w.Verified()), 0)
	expect.Text(t, string(expect.Must(exportCommand(w).CombinedOutput())(t)), "going on from saved work", "Snapshot 1: 24 groups, 69 memberships")
}
