package capture

import (
	"context"
	"time"

	"github.com/googleapis/gax-go/v2"

	"github.com/groupsnap/groupsnap/export/internal/decide"
)

// Pause is how long Google gets to make up its mind when its answers disagree. Only tests shorten it.
var Pause = 3 * time.Second

// doubt is a record with the answers about it so far. Nil stands for "there is none".
type doubt[T any] struct {
	key     string
	known   *T
	answers []*T
	same    func(a, b *T) bool

	value *T // the verdict: known, unless the answers agree on something else
	err   error
}

// settle asks until the answers decide.
func (d *doubt[T]) settle(ctx context.Context, ask func(context.Context, *doubt[T]) (*T, error)) error {
	for {
		var next decide.Step
		switch d.value, next = decide.Record(d.known, d.answers, d.same); next {
		case decide.Done:
			return nil
		case decide.Undecided:
			return decide.ErrUndecided
		case decide.AskLater:
			if err := gax.Sleep(ctx, Pause); err != nil {
				return err
			}
		case decide.AskNow:
		}
		answer, err := ask(ctx, d)
		if err != nil {
			return err
		}
		d.answers = append(d.answers, answer)
	}
}

// settleAll settles doubts in parallel, and leaves each with its value and error.
func settleAll[T any](ctx context.Context, doubts []*doubt[T], ask func(context.Context, *doubt[T]) (*T, error)) {
	tasks := make([]task, len(doubts))
	for i, d := range doubts {
		tasks[i], d.value = task{i, 1}, d.known
	}
	reads := readAhead(ctx, tasks, func(ctx context.Context, i int) (struct{}, error) {
		return struct{}{}, doubts[i].settle(ctx, ask)
	})
	for i, d := range doubts {
		_, d.err = reads.take(i)
	}
}
