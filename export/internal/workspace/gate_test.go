package workspace

import (
	"context"
	"net/http"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/api/googleapi"
)

// These tests run on synctest's clock, so they take no time and do not depend on the machine's speed.

// strictAPI answers after 150 ms, within a quota and a cap on concurrency.
type strictAPI struct {
	quota, concurrency int

	mu                sync.Mutex
	accepted          []time.Time
	inFlight, refused int
}

func (g *strictAPI) serve(context.Context) (bool, error) {
	g.mu.Lock()
	for len(g.accepted) > 0 && time.Since(g.accepted[0]) >= time.Minute {
		g.accepted = g.accepted[1:]
	}
	var err error
	if g.inFlight++; len(g.accepted) >= g.quota || g.inFlight > g.concurrency {
		g.refused, err = g.refused+1, &googleapi.Error{Code: http.StatusTooManyRequests}
	} else {
		g.accepted = append(g.accepted, time.Now())
	}
	g.mu.Unlock()
	time.Sleep(150 * time.Millisecond)
	g.mu.Lock()
	defer g.mu.Unlock()
	g.inFlight--
	return true, err
}

func (g *strictAPI) work(t *testing.T, a *api, calls int) time.Duration {
	began := time.Now()
	var reads errgroup.Group
	reads.SetLimit(192)
	for range calls {
		reads.Go(func() error {
			_, err := call(t.Context(), a, g.serve)
			return err
		})
	}
	if err := reads.Wait(); err != nil {
		t.Error(err)
	}
	return time.Since(began)
}

func TestGateUsesTheQuotaAndNoMore(t *testing.T) {
	for name, c := range map[string]struct {
		quota, concurrency, calls int
		within                    time.Duration
		mostRefused               int
	}{
		"a minute's allowance goes at once": {2400, 100, 2400, 6 * time.Second, 0},
		"past the quota":                    {2400, 100, 24000, 10 * time.Minute, 0},
		"Google allows less than the rate":  {1200, 100, 24000, 21 * time.Minute, 240},
		"Google caps concurrency":           {2400, 10, 12000, 330 * time.Second, 180},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				g := &strictAPI{quota: c.quota, concurrency: c.concurrency}
				if took := g.work(t, &api{gate: newGate(2400)}, c.calls); took > c.within || g.refused > c.mostRefused {
					t.Errorf("%v and %d refused; want at most %v and %d", took, g.refused, c.within, c.mostRefused)
				}
			})
		})
	}
}

func TestGateRecovers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, a := &strictAPI{quota: 200, concurrency: 100}, &api{gate: newGate(2400)}
		g.work(t, a, 600)
		g.quota = 2400
		time.Sleep(time.Minute)
		if took := g.work(t, a, 4800); took > 2*time.Minute {
			t.Errorf("two minutes' quota took %v", took)
		}
	})
}

func TestRetries(t *testing.T) {
	after := func(code int, value string) error {
		return &googleapi.Error{Code: code, Header: http.Header{"Retry-After": {value}}}
	}
	for name, c := range map[string]struct {
		err         error
		failures    int
		least, most time.Duration
		givesUp     bool
	}{
		"Retry-After in seconds":   {after(503, "7"), 2, 14 * time.Second, 14 * time.Second, false},
		"Retry-After as a date":    {after(429, "Sat, 01 Jan 2000 00:00:40 GMT"), 1, 40 * time.Second, 40 * time.Second, false},
		"Retry-After is too long":  {after(503, "3600"), 1, 0, 0, true},
		"a lasting 503":            {after(503, ""), 1000, time.Millisecond, time.Minute, true},
		"a lasting 429":            {after(429, ""), 1000, time.Minute, 90 * time.Second, true},
		"a plain 403 is not tried": {after(403, ""), 1, 0, 0, true},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				began, left := time.Now(), c.failures
				_, err := call(t.Context(), &api{gate: newGate(2400)}, func(context.Context) (bool, error) {
					if left--; left >= 0 {
						return false, c.err
					}
					return true, nil
				})
				if took := time.Since(began); (err != nil) != c.givesUp || took < c.least || took > c.most {
					t.Errorf("got %v after %v", err, took)
				}
			})
		})
	}
}

func TestACallThatHangsIsGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		_, err := call(t.Context(), &api{gate: newGate(2400)}, func(ctx context.Context) (bool, error) {
			<-ctx.Done()
			return false, ctx.Err()
		})
		if took := time.Since(began); !is(err, passing) || took > 65*time.Second {
			t.Errorf("got %v after %v", err, took)
		}
	})
}

func TestAnAPIThatRefusesEverythingIsGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, a, began := &strictAPI{}, &api{gate: newGate(2400)}, time.Now()
		var calls sync.WaitGroup
		for range 192 {
			calls.Go(func() {
				if _, err := call(t.Context(), a, g.serve); !HitsEveryGroup(err) {
					t.Errorf("got %v", err)
				}
			})
		}
		if calls.Wait(); time.Since(began) > 3*time.Minute {
			t.Errorf("it took %v", time.Since(began))
		}
	})
}

func TestOneCallThatIsAlwaysThrottledHardlySlowsTheOthers(t *testing.T) {
	for _, header := range []http.Header{nil, {"Retry-After": {"3600"}}} {
		synctest.Test(t, func(t *testing.T) {
			g, a := &strictAPI{quota: 100_000, concurrency: 100}, &api{gate: newGate(100_000)}
			var refused sync.WaitGroup
			refused.Go(func() {
				_, _ = call(t.Context(), a, func(context.Context) (bool, error) {
					return false, &googleapi.Error{Code: http.StatusTooManyRequests, Header: header}
				})
			})
			// With nothing refused, they take 47 s.
			if took := g.work(t, a, 20_000); took > 80*time.Second {
				t.Errorf("the others took %v", took)
			}
			refused.Wait()
		})
	}
}
