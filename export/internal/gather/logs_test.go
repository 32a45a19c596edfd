package gather_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/gather"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

// direct serves requests with no network, so that synctest's clock can run.
type direct struct{ http.Handler }

func (d direct) RoundTrip(r *http.Request) (*http.Response, error) {
	recorded := httptest.NewRecorder()
	d.ServeHTTP(recorded, httptest.NewRequestWithContext(r.Context(), r.Method, r.URL.String(), nil))
	return recorded.Result(), r.Context().Err()
}

func TestALongLogIsCaughtUpWithOverSeveralRuns(t *testing.T) {
	for name, apart := range map[string]time.Duration{"over months": 20 * time.Minute, "all within the overlap": time.Second} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				const events = 9500 // ten pages, of which a run has time for five
				tenant := sandbox.New(sandbox.Options{Latency: 10 * time.Second})
				for i := range events {
					time.Sleep(apart)
					if err := tenant.Do("ana@example.com", "PATCH", "/admin/directory/v1/groups/sales@example.com", fmt.Sprintf(`{"name":"%d"}`, i)); err != nil {
						t.Fatal(err)
					}
				}
				google, _ := workspace.New(t.Context(), workspace.Options{
					Customer: sandbox.Customer, Rate: 2400, Endpoint: "http://127.0.0.1", Transport: direct{tenant},
				})
				m, seen, runs := &archive.Manifest{ActivityReadTo: map[string]time.Time{}}, map[string]bool{}, 0
				for behind := true; behind && runs < 10; runs++ {
					time.Sleep(time.Hour)
					ctx, cancel := context.WithTimeout(t.Context(), 75*time.Second)
					behind = len(gather.Logs(ctx, google, m, time.Now(), func(e schema.Event) { seen[e.EventID] = true })) > 0
					cancel()
				}
				if len(seen) != events || len(m.ActivityUnread) > 0 || runs < 2 || runs > 4 {
					t.Errorf("after %d runs, %d events are read and %v is not", runs, len(seen), m.ActivityUnread)
				}
			})
		})
	}
}
