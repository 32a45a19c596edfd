// Package gather asks Google: many groups at a time, and then whatever package decide
// needs to know next. It knows nothing of the archive's files.
package gather

import (
	"context"
	"errors"
	"sync"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/groupsnap/groupsnap/export/internal/workspace"
)

const (
	// There are more workers than calls in flight, since a worker also waits between retries.
	workers = 192
	// Budget bounds, in rows, what is read but not yet written. It covers over
	// a minute of quota, so that one group's retries do not hold up the others.
	Budget = 80_000
	// After this many failed groups in a row, the fault is not a group's own.
	failuresToGiveUp = 100
)

// GivenUpError is the cause for which a part's remaining groups are not read.
type GivenUpError struct{ error }

// Task is one group to read. Tasks with a weight must be in the order in which
// they are taken. One without can start early, and waits outside the budget.
type Task struct {
	Index  int
	Weight int64 // in rows
}

// Ahead reads groups in parallel, and hands the results out one by one.
type Ahead[T any] struct {
	budget *semaphore.Weighted
	// drain starts no more reads. abort also ends those under way.
	drain, abort context.CancelCauseFunc

	ended chan struct{} // closed when no more results will come
	end   error         // why

	mu       sync.Mutex
	results  map[int]chan result[T] // by Task.Index; each holds at most one
	failures int                    // in a row
}

type result[T any] struct {
	value  T
	err    error
	weight int64
}

var errAllRead = errors.New("the group was not among those to read")

// ReadAhead starts reading.
func ReadAhead[T any](ctx context.Context, tasks []Task, read func(ctx context.Context, index int) (T, error)) *Ahead[T] {
	ctx, abort := context.WithCancelCause(ctx)
	starting, drain := context.WithCancelCause(ctx)
	a := &Ahead[T]{
		budget: semaphore.NewWeighted(Budget), drain: drain, abort: abort,
		ended: make(chan struct{}), results: map[int]chan result[T]{},
	}
	go func() {
		var reads errgroup.Group
		reads.SetLimit(workers)
		for _, t := range tasks {
			if a.budget.Acquire(starting, t.Weight) != nil {
				break
			}
			reads.Go(func() error {
				value, err := read(ctx, t.Index)
				if err == nil || ctx.Err() == nil {
					a.deliver(t, value, err)
				}
				return nil
			})
		}
		_ = reads.Wait()
		abort(errAllRead)
		a.end = context.Cause(starting)
		close(a.ended)
	}()
	return a
}

func (a *Ahead[T]) deliver(t Task, value T, err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	switch {
	case err == nil, errors.Is(err, workspace.ErrNotFound), errors.Is(err, workspace.ErrNoSettings):
		a.failures = 0
	case t.Weight > 0: // early tasks are often those that failed last time, so they prove nothing
		a.failures++
	}
	switch {
	case workspace.HitsEveryGroup(err):
		a.drain(&GivenUpError{err})
	case err != nil && a.failures >= failuresToGiveUp:
		a.abort(&GivenUpError{err})
	default:
		a.slot(t.Index) <- result[T]{value: value, err: err, weight: t.Weight}
	}
}

// slot is where one group's result goes. The caller holds the lock.
func (a *Ahead[T]) slot(index int) chan result[T] {
	if a.results[index] == nil {
		a.results[index] = make(chan result[T], 1)
	}
	return a.results[index]
}

// Take waits for one group's result.
func (a *Ahead[T]) Take(index int) (T, error) {
	a.mu.Lock()
	slot := a.slot(index)
	a.mu.Unlock()
	var r result[T]
	select {
	case r = <-slot:
	case <-a.ended:
		r.err = a.end
		if len(slot) > 0 {
			r = <-slot
		}
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.results, index)
	a.budget.Release(r.weight)
	return r.value, r.err
}
