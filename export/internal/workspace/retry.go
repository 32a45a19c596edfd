package workspace

import (
	"context"
	"time"

	"github.com/googleapis/gax-go/v2"
)

const (
	callTimeout = 30 * time.Second
	maxAttempts = 8
	// retryBudget bounds how long one call's faults can hold up a run.
	retryBudget = time.Minute
	// quotaPatience outlasts one quota window, in which every attempt may be refused.
	quotaPatience = quotaWindow + 5*time.Second
	// sharedRefusals is how many refusals in a row show that they are not one group's own. Each call meets two.
	sharedRefusals = 10
)

// call makes one request within the API's quota, and retries it while that can help.
// Its error is a *failure, or the context's.
func call[T any](ctx context.Context, a *api, request func(context.Context) (T, error)) (T, error) {
	var zero T
	var spent time.Duration // on attempts and pauses, not in the gate's queue
	var firstRefusal time.Time
	var triedAgain bool
	backoff := gax.Backoff{Initial: 500 * time.Millisecond, Max: 15 * time.Second, Multiplier: 2}
	for attempt := 1; ; attempt++ {
		round, err := a.gate.enter(ctx, &a.fatal)
		if err != nil {
			return zero, err
		}
		began := time.Now()
		attemptCtx, cancel := context.WithTimeout(ctx, callTimeout)
		answer, err := request(attemptCtx)
		cancel()
		if err == nil {
			a.refusals.Store(0)
			a.gate.leave(round, nil)
			return answer, nil
		}
		f := a.classify(err)
		if f.kind == throttled {
			f.again = !firstRefusal.IsZero()
		}
		if f.kind == refused && a.refusals.Add(1) >= sharedRefusals {
			f.kind = fatal
		}
		if f.kind == fatal {
			a.fatal.Store(f)
		}
		a.gate.leave(round, f)
		if ctx.Err() != nil {
			return zero, ctx.Err()
		}

		pause := backoff.Pause()
		if f.retryAfter != nil {
			pause = *f.retryAfter
		}
		switch f.kind {
		case passing:
			spent += time.Since(began) + pause
			if attempt >= maxAttempts || spent > retryBudget {
				return zero, f
			}
		case throttled:
			if firstRefusal.IsZero() {
				firstRefusal = began
			}
			if pause > maxStall || attempt >= maxAttempts && time.Since(firstRefusal) > quotaPatience {
				return zero, f
			}
		case unsigned, refused:
			if triedAgain || pause > retryBudget {
				return zero, f
			}
			triedAgain = true
		default:
			return zero, f
		}
		if err := gax.Sleep(ctx, pause); err != nil {
			return zero, err
		}
	}
}
