package e2e

import (
	"net/http"
	"slices"
	"testing"
	"time"
)

// Seconds are the benchmark's to show; requests can be tested.
func TestRequestsDoNotGrowWithTheHistory(t *testing.T) {
	var requests [][2]int64
	for _, days := range []int{20, 1200} {
		h := newLongHistory(t, days, 24*time.Hour, 0)
		h.config.Policy = watchFinance(t)
		h.wantWhole()
		exported := h.bucket.Requests.Swap(0)
		h.config.IfChanged = true
		wantEqual(t, must(h.run(t.Context()))(t).Unchanged, true)
		requests = append(requests, [2]int64{exported, h.bucket.Requests.Load()})
		numbers := must(h.archive().Numbers(t.Context()))(t)
		wantEqual(t, []int{len(numbers), numbers[days]}, []int{days + 1, days + 1})
	}
	wantEqual(t, requests[1], requests[0])
}

func TestRunThatLoadsListsOnlyRecentManifests(t *testing.T) {
	t.Parallel()
	w := company(t).withTeam().inCloud()
	w.elapsed.Store(int64(time.Since(epoch) - 90*time.Hour))
	for range 4 {
		w.wait(20 * time.Hour)
		w.export()
	}
	var starts []string
	onCloud(w, func(r *http.Request) bool {
		if query := r.URL.Query(); query.Get("prefix") == "history/manifests/" {
			starts = append(starts, query.Get("startOffset"))
		}
		return false
	}, nil)
	wantEqual(t, must(w.run(t.Context()))(t).Loaded, []int{5})
	if len(starts) == 0 || slices.Contains(starts, "history/manifests/") {
		t.Errorf("the listings began at %q", starts)
	}
}
