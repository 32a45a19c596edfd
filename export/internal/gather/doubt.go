package gather

import (
	"context"
	"errors"
	"time"

	"github.com/googleapis/gax-go/v2"

	"github.com/groupsnap/groupsnap/export/internal/decide"
)

// Pause is how long Google gets to make up its mind when its answers disagree. Only tests shorten it.
var Pause = 3 * time.Second

// Doubt is a record with the readings of it so far. Nil stands for "there is none".
// Every difference but one in a group's members is confirmed through a Doubt.
type Doubt[T any] struct {
	Key      string // what to ask Google for, if the caller needs it
	Known    *T
	Readings []*T
	Same     func(a, b *T) bool

	Value *T    // the result: Known, unless the readings agree on something else
	Err   error // why they did not; only SettleAll and SettleSome set it
}

// Settle asks until the readings decide.
func (d *Doubt[T]) Settle(ctx context.Context, ask func(context.Context, *Doubt[T]) (*T, error)) error {
	for {
		var next decide.Step
		d.Value, next = decide.Record(d.Known, d.Readings, d.Same)
		switch next {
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
		reading, err := ask(ctx, d)
		if err != nil {
			return err
		}
		d.Readings = append(d.Readings, reading)
	}
}

// SettleAll settles doubts in parallel, and leaves each with its value and error.
func SettleAll[T any](ctx context.Context, doubts []*Doubt[T], ask func(context.Context, *Doubt[T]) (*T, error)) {
	tasks := make([]Task, len(doubts))
	for i, d := range doubts {
		tasks[i] = Task{Index: i, Weight: 1}
		d.Value = d.Known
	}
	reads := ReadAhead(ctx, tasks, func(ctx context.Context, i int) (struct{}, error) {
		return struct{}{}, doubts[i].Settle(ctx, ask)
	})
	for i, d := range doubts {
		_, d.Err = reads.Take(i)
	}
}

// mostDoubts bounds the questions about one listing, so that a short one cannot use up the run.
const mostDoubts = 2000

var errTooMany = errors.New("there were more differences than one run confirms. The next run goes on")

// SettleSome is SettleAll for a listing that is read whole by every run.
func SettleSome[T any](ctx context.Context, doubts []*Doubt[T], ask func(context.Context, *Doubt[T]) (*T, error)) {
	var asked []*Doubt[T]
	for _, d := range doubts {
		var next decide.Step
		d.Value, next = decide.Record(d.Known, d.Readings, d.Same)
		switch {
		case next == decide.Done:
		case len(asked) < mostDoubts:
			asked = append(asked, d)
		default:
			d.Err = &GivenUpError{errTooMany}
		}
	}
	SettleAll(ctx, asked, ask)
}
