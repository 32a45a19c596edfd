package workspace

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

const (
	quotaWindow = time.Minute
	maxInFlight = 64
	// maxStall is how long an API may refuse every call before the run gives it up.
	maxStall = 150 * time.Second
)

// gate admits calls to one API. It allows a whole minute's quota at once.
//
// When Google refuses a call, the gate pauses, cuts its concurrency, and takes
// the calls of the last minute as Google's real limit. Past that limit calls go
// one at a time, and more at once as they succeed.
type gate struct {
	rate  int
	first chan struct{} // held by the call at the head of the queue
	wake  chan struct{}

	mu       sync.Mutex
	calls    int
	inFlight int
	// Calls count from their answer, since Google counted them no later than that.
	answered []time.Time

	slots       float64
	learnedRate int
	pastLearned int // successes beyond learnedRate since the last refusal
	round       int // a refusal starts a new one, so that a burst of them counts once
	strikes     int // rounds in a row with no success
	stalledAt   time.Time
	pausedUntil time.Time
	refusal     *failure
}

func newGate(rate int) *gate {
	return &gate{rate: rate, learnedRate: rate, slots: maxInFlight, first: make(chan struct{}, 1),
		wake: make(chan struct{}, 1)}
}

// enter waits until a call may start, or until giveUp is set. The caller must pass the result to leave.
func (g *gate) enter(ctx context.Context, giveUp *atomic.Pointer[failure]) (round int, err error) {
	select {
	case g.first <- struct{}{}:
		defer func() { <-g.first }()
	case <-ctx.Done():
	}
	for ctx.Err() == nil {
		round, wait, err := g.admit(time.Now(), giveUp)
		if wait == 0 {
			return round, err
		}
		select {
		case <-time.After(wait):
		case <-g.wake:
		case <-ctx.Done():
		}
	}
	return 0, ctx.Err()
}

// admit starts a call, or says how long to wait at most before asking again.
func (g *gate) admit(now time.Time, giveUp *atomic.Pointer[failure]) (round int, wait time.Duration, err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	// Read under the lock, so that no call takes the place of the one that gave up.
	if f := giveUp.Load(); f != nil {
		return 0, 0, f
	}
	if g.strikes > 0 && g.pausedUntil.Sub(g.stalledAt) > maxStall {
		return 0, 0, &failure{kind: fatal, message: g.refusal.message}
	}
	if now.Before(g.pausedUntil) {
		return 0, g.pausedUntil.Sub(now), nil
	}
	for len(g.answered) > 0 && now.Sub(g.answered[0]) >= quotaWindow {
		g.answered = g.answered[1:]
	}
	used := len(g.answered) + g.inFlight
	width := int(g.slots)
	if g.strikes > 0 {
		width = 1
	} else if used >= g.learnedRate {
		width = min(width, 1+g.pastLearned/4)
	}
	switch {
	case used < g.rate && g.inFlight < width:
		g.inFlight++
		g.calls++
		return g.round, 0, nil
	case len(g.answered) > 0:
		return 0, quotaWindow - now.Sub(g.answered[0]), nil
	default:
		return 0, quotaWindow, nil
	}
}

// leave ends a call, which failed with f unless that is nil.
func (g *gate) leave(round int, f *failure) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.inFlight--
	if f != nil && f.kind == throttled {
		g.backOff(round, f)
	} else {
		g.speedUp(round)
	}
	select {
	case g.wake <- struct{}{}:
	default:
	}
}

func (g *gate) speedUp(round int) {
	g.answered = append(g.answered, time.Now())
	beyond := len(g.answered) > g.learnedRate
	g.learnedRate = max(g.learnedRate, len(g.answered))
	if round != g.round {
		return
	}
	g.strikes = 0
	// Slowly while the last refusal is fresh, since the next step up may be Google's cap.
	calm := min(1, 0.1+time.Since(g.pausedUntil).Minutes())
	g.slots = min(maxInFlight, g.slots+calm/g.slots)
	if beyond {
		g.pastLearned++
	}
}

func (g *gate) backOff(round int, f *failure) {
	now := time.Now()
	var pause time.Duration
	if round == g.round {
		if g.strikes == 0 {
			g.stalledAt = now
		}
		// A call that is refused again while others succeed says more of its group than of the quota.
		if g.strikes == 0 && !f.again {
			g.slots = max(1, g.slots*0.7)
			g.learnedRate = len(g.answered)
			g.pastLearned = 0
		}
		pause = min(250*time.Millisecond<<min(g.strikes, 8), 8*time.Second)
		g.round++
		g.strikes++
	}
	// One call's Retry-After may be about its group alone, so it holds the others only once they are refused too.
	if f.retryAfter != nil && g.strikes > 1 {
		pause = max(pause, *f.retryAfter)
	}
	if until := now.Add(pause); until.After(g.pausedUntil) {
		g.pausedUntil = until
	}
	g.refusal = f
}

func (g *gate) total() int {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.calls
}
