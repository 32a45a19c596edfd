package draft_test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/schema"
)

func TestUploadWhoseReplyIsLost(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).InCloud()
	var statuses []int
	w.OnCloud(func(r *http.Request) bool { return strings.Contains(r.URL.Query().Get("name"), "manifests/") },
		func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
			recorded := httptest.NewRecorder()
			next.ServeHTTP(recorded, r)
			if statuses = append(statuses, recorded.Code); len(statuses) == 1 {
				recorded.Code = 503
			}
			cloudtest.Fail(rw, recorded.Code, "failed", "failed")
		})
	w.WantWhole()
	expect.Equal(t, statuses, []int{200, 412})
	expect.Equal(t, len(w.Verified()), 1)
}

func TestSavedWorkThatDoesNotFitIsDropped(t *testing.T) {
	t.Parallel()
	for name, spoil := range map[string]func(*fixture.World){
		"too old":     func(w *fixture.World) { w.Wait(4 * time.Hour) },
		"other parts": func(w *fixture.World) { w.Config.Collect = fixture.Everything },
		"damaged files": func(w *fixture.World) {
			expect.NoError(t, os.Truncate(expect.Must(filepath.Glob(w.Config.Archive + "/snapshots/*/*/members.jsonl.gz"))(t)[0], 9))
		},
	} {
		w := fixture.Company(t, archive.Members)
		w.CutOff(15)
		spoil(w)
		if s := w.WantWhole(); !s.StartedAt.Equal(w.Now()) || len(fixture.Rows[schema.Member](t, s)) != 69 {
			t.Errorf("%s: the snapshot began at %v, not at %v, or lacks members", name, s.StartedAt, w.Now())
		}
	}
}
