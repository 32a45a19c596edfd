package archive

import (
	"context"
	"iter"
	"sync"

	"golang.org/x/sync/semaphore"
)

// parallelReads hides a bucket's latency when many small files are needed. At 60 ms
// a request it stays below the 5,000 reads a second that a new bucket allows.
const parallelReads = 256

// readAhead yields read's result for each item in order, and reads the next ones meanwhile.
// An item takes slots(item) of the parallelReads slots until it has been yielded, which bounds
// the memory in use. The sequence ends at the first error.
func readAhead[In, Out any](ctx context.Context, work *tally, items []In, slots func(In) int,
	read func(context.Context, In) (Out, error),
) iter.Seq2[Out, error] {
	type result struct {
		value Out
		err   error
		done  chan struct{}
		slots int64
	}
	return func(yield func(Out, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		var running sync.WaitGroup
		left := len(items)
		work.add(0, left)
		defer func() {
			cancel()
			running.Wait()
			work.add(left, 0)
		}()

		free := semaphore.NewWeighted(parallelReads)
		results := make(chan *result, parallelReads)
		running.Go(func() {
			defer close(results)
			// Readers are used again, since growing a new goroutine's stack costs as much as a small read.
			idle := make(chan func())
			defer close(idle)
			for _, item := range items {
				r := &result{done: make(chan struct{}), slots: int64(min(max(1, slots(item)), parallelReads))}
				if free.Acquire(ctx, r.slots) != nil {
					return
				}
				results <- r
				job := func() {
					r.value, r.err = read(ctx, item)
					close(r.done)
				}
				select {
				case idle <- job:
				default:
					running.Go(func() {
						for ; job != nil; job = <-idle {
							job()
						}
					})
				}
			}
		})
		for r := range results {
			<-r.done
			if !yield(r.value, r.err) || r.err != nil {
				return
			}
			free.Release(r.slots)
			left--
			work.add(1, 0)
		}
		if left > 0 {
			yield(*new(Out), ctx.Err())
		}
	}
}

func oneSlot[T any](T) int { return 1 }

// tally adds up the reads that are under way, for Options.Progress. A nil one tells nobody.
type tally struct {
	report func(done, total int)

	mu          sync.Mutex
	done, total int
}

func (t *tally) add(done, total int) {
	if t == nil || done == 0 && total == 0 {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.done += done
	t.total += total
	t.report(t.done, t.total)
	if t.done == t.total {
		t.done = 0
		t.total = 0
	}
}
