package sandbox

import (
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"time"
)

// traffic applies latency, quota and faults to reads.
type traffic struct {
	opts Options

	mu       sync.Mutex
	random   *rand.Rand
	accepted map[string][]time.Time // by API, within the last minute
	calls    int
	refused  int
}

func newTraffic(opts Options) *traffic {
	return &traffic{opts: opts, random: rand.New(rand.NewPCG(opts.Seed, 2)), accepted: map[string][]time.Time{}}
}

func (t *traffic) admit(r *http.Request) *reply {
	api, _, _ := strings.Cut(r.URL.Path, "/v1/")
	refusal := t.count(api)
	if t.opts.Latency > 0 {
		select {
		case <-time.After(t.opts.Latency):
		case <-r.Context().Done():
		}
	}
	return refusal
}

func (t *traffic) count(api string) *reply {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.calls++
	if t.opts.Quota > 0 {
		recent := t.accepted[api]
		for len(recent) > 0 && time.Since(recent[0]) >= time.Minute {
			recent = recent[1:]
		}
		if len(recent) >= t.opts.Quota {
			t.refused++
			return failure(http.StatusForbidden, "rateLimitExceeded",
				"Quota exceeded for quota metric 'Queries' and limit 'Queries per minute per user'.")
		}
		t.accepted[api] = append(recent, time.Now())
	}
	if t.random.Float64() < t.opts.FaultRate {
		return failure(http.StatusServiceUnavailable, "backendError", "The service is currently unavailable.")
	}
	return nil
}

func (t *traffic) stats() *reply {
	t.mu.Lock()
	defer t.mu.Unlock()
	return ok(map[string]int{"calls": t.calls, "refused": t.refused})
}
