package watch

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/lease"
)

// ErrOvertaken means that another run is taking, or has just taken, the snapshot that a look calls for.
var ErrOvertaken = errors.New("another run has the next snapshot")

// Announce tells looks that a snapshot is under way, for at most life, so that they start no other. Only a prompted
// one gives way: a regular run goes ahead regardless, and the race for the manifest settles it.
// The caller must call withdraw if it fails.
func (w *Watch) Announce(ctx context.Context, number int, life time.Duration, isPrompted bool) (withdraw func(), err error) {
	nothing := func() {}
	if !w.isOn() {
		return nothing, nil
	}
	task, err := lease.Open(ctx, w.Archive.Files(), fmt.Sprintf("state/taking/%06d", number))
	if err == nil {
		err = task.Take(ctx, w.Now(), life)
	}
	switch {
	case err != nil && !isPrompted:
		return nothing, nil
	case errors.Is(err, lease.ErrTaken):
		return nothing, ErrOvertaken
	case err != nil:
		return nothing, err
	}
	if isPrompted {
		if err := w.spendAllowance(ctx); err != nil {
			task.GiveUp(ctx)
			return nothing, err
		}
	}
	return func() { task.GiveUp(ctx) }, nil
}
