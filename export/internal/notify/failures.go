package notify

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"path"
	"strconv"
	"sync"

	"github.com/groupsnap/groupsnap/export/internal/turn"
)

// A stretch of failed runs is a task, whose one message is sent when it begins.
const (
	failuresDir = "state/failures"
	over        = "over"
)

// Stage is how far a run got. A stretch of failures has a file of that name for the run that began it.
type Stage string

// The stages.
const (
	Looking  Stage = "look"
	Snapping Stage = "run"
)

// ToldError is a failure that has a message of its own.
type ToldError struct{ Err error }

func (e ToldError) Error() string { return e.Err.Error() }

// toldOf holds the archives that this process has said it cannot reach, since it cannot note that in them.
var toldOf sync.Map

// openStretch returns the stretch of failures that is not over yet, or else nil and the next one's number.
func (o *Outbox) openStretch(ctx context.Context) (_ *turn.Task, next int, err error) {
	stretches, err := turn.List(ctx, o.Archive.Files(), failuresDir, "")
	if err != nil || len(stretches) == 0 {
		return nil, 1, err
	}
	last := stretches[len(stretches)-1]
	if !last.Has(over) {
		return last, 0, nil
	}
	number, _ := strconv.Atoi(path.Base(last.Dir))
	return nil, number + 1, nil
}

// Failed sends one message for each stretch of failed runs.
func (o *Outbox) Failed(ctx context.Context, stage Stage, cause error) {
	if _, isTold := errors.AsType[ToldError](cause); isTold || o.Webhook == nil {
		return
	}
	m := &Message{
		Event: EventFailure, Title: "groupsnap: runs have begun to fail", Archive: o.Archive.Location(),
		Errors: []string{cause.Error()},
	}
	stretch, next, err := o.openStretch(ctx)
	if stretch == nil && err == nil {
		stretch = turn.New(o.Archive.Files(), fmt.Sprintf("%s/%06d", failuresDir, next))
		err = stretch.Mark(ctx, string(stage), "")
	}
	switch {
	case err != nil:
		err = o.tellUnrecorded(ctx, m)
	case !stretch.IsDone() && !o.isResting(ctx, stretch):
		m.ID = o.idOf("failure", stretch.Dir)
		err = o.deliver(ctx, stretch, m)
	}
	if err != nil {
		o.warn(err)
	}
}

// tellUnrecorded is for an archive that is out of reach. Looks stay silent, since each may be a process of its own.
func (o *Outbox) tellUnrecorded(ctx context.Context, m *Message) error {
	if o.IsLook {
		return nil
	}
	if _, told := toldOf.LoadOrStore(m.Archive, true); told {
		return nil
	}
	m.ID = "failure-" + rand.Text()
	err := o.Webhook.Post(ctx, m)
	if err != nil {
		toldOf.Delete(m.Archive)
	}
	return err
}

// Worked notes that a run has worked, so that the next failure gets a message.
// A look shows only that looks work, so it ends only a stretch that a look began.
func (o *Outbox) Worked(ctx context.Context, stage Stage) {
	if o.Webhook == nil {
		return
	}
	if stage == Snapping {
		toldOf.Delete(o.Archive.Location())
	}
	stretch, _, err := o.openStretch(ctx)
	if stretch != nil && (stage == Snapping || stretch.Has(string(Looking))) {
		err = stretch.Mark(ctx, over, "")
		if !stretch.IsDone() {
			o.warn(errors.New("the one that said that runs were failing is given up, since they work again"))
		}
	}
	if err != nil {
		o.Logger.Warn("the next failure may get no message: "+err.Error(), "event", "message_failed")
	}
}
