package e2e

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

// cutOff runs an export that is stopped at its nth call.
func (w *world) cutOff(n int64) {
	w.t.Helper()
	ctx, cancel := context.WithCancel(w.t.Context())
	defer cancel()
	var calls atomic.Int64
	w.onAll(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if calls.Add(1) >= n {
			cancel()
			<-r.Context().Done()
			return
		}
		next.ServeHTTP(rw, r)
	})
	defer w.heal()
	if _, err := w.run(ctx); !errors.Is(err, export.ErrPaused) {
		w.t.Fatalf("got %v; want a paused run", err)
	}
}

func TestARunCutOffThreeTimes(t *testing.T) {
	t.Parallel()
	var files [2][]archive.File
	var calls [2]int
	for i, cuts := range []int{0, 3} {
		w := newWorld(t, sandbox.Options{Groups: 1500, Members: 9000})
		w.config.Collect = []archive.Part{archive.Members, archive.Settings, archive.Domains}
		w.wantWhole()
		w.add(admin, "sales@example.com", "x@example.com")
		w.do(admin, "DELETE", groupsPath+"/design@example.com", "")
		w.do(admin, "PATCH", settingsPath+"/legal@example.com", `{"isArchived":"true"}`)
		w.calls("")
		began := w.now().Add(time.Hour)
		for range cuts {
			w.cutOff(800)
		}
		s := w.wantWhole("member_added sales x", "group_deleted design", "member_removed design ada.quinn", "member_removed design hugo.blanc",
			"setting_changed legal isArchived false>true")
		wantEqual(t, []time.Time{s.StartedAt, s.FinishedAt}, []time.Time{began, w.now()})
		files[i], calls[i] = s.Files, w.calls("")
		wantEqual(t, len(must(filepath.Glob(w.config.Archive+"/snapshots/*/*"))(t)), 2)
	}
	wantEqual(t, files[1], files[0]) // the hashes too
	t.Logf("%d calls uncut, %d cut off three times", calls[0], calls[1])
	// Only what is in flight at a cut is lost: 64 calls to each of two APIs, and the domains.
	if most := calls[0] + 3*(2*64+1); calls[1] > most {
		t.Errorf("%d calls; want at most %d", calls[1], most)
	}
}

func TestCutOffWhileConfirmingVanishedGroups(t *testing.T) {
	t.Parallel()
	w := newWorld(t, sandbox.Options{Groups: 400})
	w.config.Collect = nil
	w.wantWhole()
	w.tenant.Replace(nil)
	w.calls("")
	w.cutOff(250)
	wantEqual(t, len(rows[schema.Change](t, w.export())), 400)
	if calls := w.calls(""); calls > 402+64 {
		t.Errorf("%d calls for 400 groups", calls)
	}
}

func TestSavedWorkThatDoesNotFitIsDropped(t *testing.T) {
	t.Parallel()
	for name, spoil := range map[string]func(*world){
		"too old":     func(w *world) { w.wait(4 * time.Hour) },
		"other parts": func(w *world) { w.config.Collect = everything },
		"damaged files": func(w *world) {
			check(t, os.Truncate(must(filepath.Glob(w.config.Archive + "/snapshots/*/*/members.jsonl.gz"))(t)[0], 9))
		},
	} {
		w := company(t, archive.Members)
		w.cutOff(15)
		spoil(w)
		if s := w.wantWhole(); !s.StartedAt.Equal(w.now()) || len(rows[schema.Member](t, s)) != 69 {
			t.Errorf("%s: the snapshot began at %v, not at %v, or lacks members", name, s.StartedAt, w.now())
		}
	}
}

// It is not parallel, so that the run has used up its rate well before its deadline.
func TestTheDeadlineSavesWork(t *testing.T) {
	w := company(t, archive.Members)
	w.config.Rate, w.config.Timeout = 10, 3*time.Second
	if _, err := w.run(t.Context()); !errors.Is(err, export.ErrPaused) {
		t.Fatalf("got %v; want a paused run", err)
	}
	w.config.Rate, w.config.Timeout = 100, 0
	w.wantWhole()
	wantEqual(t, w.calls(""), 25)
}

func TestCtrlCSavesWork(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members)
	w.onRealTime()
	w.wait(4 * time.Hour)
	cmd, started := w.exportCommand(), make(chan struct{})
	var out bytes.Buffer
	cmd.Stderr = &out
	w.on("/members", once(func(_ http.ResponseWriter, r *http.Request, _ http.Handler) {
		<-started
		_ = cmd.Process.Signal(os.Interrupt)
		<-r.Context().Done()
	}))
	check(t, cmd.Start())
	close(started)
	wantError(t, cmd.Wait(), "exit status 1")
	wantText(t, out.String(), "What was read is saved")
	wantEqual(t, len(w.verified()), 0)
	wantText(t, string(must(w.exportCommand().CombinedOutput())(t)), "going on from saved work", "Snapshot 1: 24 groups, 69 memberships")
}

// The large group is read first and stored last, long after the stop. Its list must not be saved unconfirmed.
func TestAStoppedRunSkipsWhatItCannotCompare(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members)
	groups := []sandbox.Group{{ID: "0z", Email: "large@example.com", Members: users(201)}}
	for i := range 8600 {
		groups = append(groups, sandbox.Group{ID: fmt.Sprint("0g", i), Email: fmt.Sprintf("g%d@example.com", i)})
	}
	w.tenant.Replace(groups)
	w.wantWhole()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var lists atomic.Int64
	w.on("/members", func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if lists.Add(1) == 300 {
			cancel()
		}
		if strings.Contains(r.URL.Path, "/0z/") {
			swapsAMember(rw, r, next)
		} else {
			next.ServeHTTP(rw, r)
		}
	})
	if _, err := w.run(ctx); !errors.Is(err, export.ErrPaused) {
		t.Fatalf("got %v; want a paused run", err)
	}
	w.heal()
	w.wantWhole()
}
