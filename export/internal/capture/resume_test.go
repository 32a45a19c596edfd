package capture_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

func TestARunCutOffThreeTimes(t *testing.T) {
	t.Parallel()
	var files [2][]archive.File
	var calls [2]int
	for i, cuts := range []int{0, 3} {
		w := fixture.Generated(t, sandbox.Options{Groups: 1500, Members: 9000})
		w.Config.Collect = []archive.Part{archive.Members, archive.Settings, archive.Domains}
		w.WantWhole()
		w.Add("sales@example.com", "x@example.com")
		w.Do("DELETE", fixture.GroupsPath+"/design@example.com", "")
		w.Do("PATCH", fixture.SettingsPath+"/legal@example.com", `{"isArchived":"true"}`)
		w.Calls("")
		began := w.Now().Add(time.Hour)
		for range cuts {
			w.CutOff(800)
		}
		s := w.WantWhole("member_added sales x", "group_deleted design", "member_removed design ada.quinn", "member_removed design hugo.blanc",
			"setting_changed legal isArchived false>true")
		expect.Equal(t, []time.Time{s.StartedAt, s.FinishedAt}, []time.Time{began, w.Now()})
		files[i], calls[i] = s.Files, w.Calls("")
		expect.Equal(t, len(expect.Must(filepath.Glob(w.Config.Archive+"/snapshots/*/*"))(t)), 2)
	}
	expect.Equal(t, files[1], files[0]) // the hashes too
	t.Logf("%d calls uncut, %d cut off three times", calls[0], calls[1])
	// Only what is in flight at a cut is lost: 64 calls to each of two APIs, and the domains.
	if most := calls[0] + 3*(2*64+1); calls[1] > most {
		t.Errorf("%d calls; want at most %d", calls[1], most)
	}
}

func TestCutOffWhileConfirmingVanishedGroups(t *testing.T) {
	t.Parallel()
	w := fixture.Generated(t, sandbox.Options{Groups: 400})
	w.Config.Collect = nil
	w.WantWhole()
	w.Tenant.Replace(nil)
	w.Calls("")
	w.CutOff(250)
	expect.Equal(t, len(fixture.Rows[schema.Change](t, w.Export())), 400)
	if calls := w.Calls(""); calls > 402+64 {
		t.Errorf("%d calls for 400 groups", calls)
	}
}

// The large group is read first and stored last, long after the stop. Its list must not be saved unconfirmed.
func TestAStoppedRunSkipsWhatItCannotCompare(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members)
	groups := []sandbox.Group{{ID: "0z", Email: "large@example.com", Members: fixture.Users(201)}}
	for i := range 8600 {
		groups = append(groups, sandbox.Group{ID: fmt.Sprint("0g", i), Email: fmt.Sprintf("g%d@example.com", i)})
	}
	w.Tenant.Replace(groups)
	w.WantWhole()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var lists atomic.Int64
	w.On("/members", func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if lists.Add(1) == 300 {
			cancel()
		}
		if strings.Contains(r.URL.Path, "/0z/") {
			fixture.SwapsAMember(rw, r, next)
		} else {
			next.ServeHTTP(rw, r)
		}
	})
	if _, err := w.Run(ctx); !errors.Is(err, export.ErrPaused) {
		t.Fatalf("got %v; want a paused run", err)
	}
	w.Heal()
	w.WantWhole()
}
