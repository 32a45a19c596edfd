package e2e

import (
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/expect"
)

// Seconds are the benchmark's to show; requests can be tested.
func TestRequestsDoNotGrowWithTheHistory(t *testing.T) {
	var requests [][2]int64
	for _, days := range []int{20, 1200} {
		h := newLongHistory(t, days, 24*time.Hour, 0)
		h.WithSensitive("finance@example.com")
		h.WantWhole()
		exported := h.bucket.Requests.Swap(0)
		h.Config.IfChanged = true
		expect.Equal(t, expect.Must(h.Run(t.Context()))(t).Unchanged, true)
		requests = append(requests, [2]int64{exported, h.bucket.Requests.Load()})
		numbers := expect.Must(h.Archive().Numbers(t.Context()))(t)
		expect.Equal(t, []int{len(numbers), numbers[days]}, []int{days + 1, days + 1})
	}
	expect.Equal(t, requests[1], requests[0])
}
