package export

import (
	"context"
	"time"
)

const (
	maxReserve = 2 * time.Minute
	// grace is how long the archive may still be written after a run is stopped.
	grace = time.Minute
)

// limits are a run's three deadlines, which end in this order.
type limits struct {
	reading context.Context // leaves time to save the work
	run     context.Context
	writing context.Context // outlasts Ctrl-C, so that the work can be saved
}

func newLimits(ctx context.Context, timeout time.Duration) (limits, func()) {
	l := limits{}
	var endRun, endReading, endWriting context.CancelFunc
	if timeout > 0 {
		l.run, endRun = context.WithTimeout(ctx, timeout)
	} else {
		l.run, endRun = context.WithCancel(ctx)
	}
	if deadline, ok := l.run.Deadline(); ok {
		reserve := min(time.Until(deadline)/10, maxReserve)
		l.reading, endReading = context.WithDeadline(l.run, deadline.Add(-reserve))
	} else {
		l.reading, endReading = context.WithCancel(l.run)
	}
	l.writing, endWriting = context.WithCancel(context.WithoutCancel(ctx))
	forget := context.AfterFunc(l.run, func() { time.AfterFunc(grace, endWriting) })
	return l, func() {
		forget()
		endReading()
		endRun()
		endWriting()
	}
}
