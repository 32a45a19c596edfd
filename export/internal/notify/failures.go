package notify

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"path"
	"strconv"
	"sync"

	"github.com/groupsnap/groupsnap/export/internal/lease"
)

// An outage lasts from a run that fails to the next that works. It is a task, whose one message is sent when it begins.
const (
	failuresDir = "state/failures"
	over        = "over"
)

// Stage is how far a run got. An outage has a file of that name for the run that began it.
type Stage string

// The stages.
const (
	Looking      Stage = "look"
	Snapshotting Stage = "run"
)

// ToldError is a failure that has a message of its own.
type ToldError struct{ Err error }

func (e ToldError) Error() string { return e.Err.Error() }

// toldOf holds the archives that this process has said it cannot reach, since it cannot note that in them.
var toldOf sync.Map

// currentOutage returns the outage that is not over yet, or else nil and the next one's number.
func (o *Outbox) currentOutage(ctx context.Context) (_ *lease.Task, next int, err error) {
	outages, err := lease.List(ctx, o.Archive.Files(), failuresDir, "")
	if err != nil || len(outages) == 0 {
		return nil, 1, err
	}
	last := outages[len(outages)-1]
	if !last.Has(over) {
		return last, 0, nil
	}
	number, _ := strconv.Atoi(path.Base(last.Dir))
	return nil, number + 1, nil
}

// Failed sends one message for each outage.
func (o *Outbox) Failed(ctx context.Context, stage Stage, cause error) {
	if _, isTold := errors.AsType[ToldError](cause); isTold || o.Webhook == nil {
		return
	}
	m := &Message{
		Event: EventFailure, Title: "groupsnap: runs have begun to fail", Archive: o.Archive.Location(),
		Errors: []string{cause.Error()},
	}
	outage, next, err := o.currentOutage(ctx)
	if outage == nil && err == nil {
		outage = lease.New(o.Archive.Files(), fmt.Sprintf("%s/%06d", failuresDir, next))
		err = outage.AddFile(ctx, string(stage), "")
	}
	switch {
	case err != nil:
		err = o.tellUnrecorded(ctx, m)
	case !outage.IsDone() && !o.isResting(ctx, outage):
		m.ID = o.idOf("failure", outage.Dir)
		err = o.deliver(ctx, outage, m)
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
// A look shows only that looks work, so it ends only an outage that a look began.
func (o *Outbox) Worked(ctx context.Context, stage Stage) {
	if o.Webhook == nil {
		return
	}
	if stage == Snapshotting {
		toldOf.Delete(o.Archive.Location())
	}
	outage, _, err := o.currentOutage(ctx)
	if outage != nil && (stage == Snapshotting || outage.Has(string(Looking))) {
		err = outage.AddFile(ctx, over, "")
		if !outage.IsDone() {
			o.warn(errors.New("the one that said that runs were failing is given up, since they work again"))
		}
	}
	if err != nil {
		o.Logger.Warn("the next failure may get no message: "+err.Error(), "event", "message_failed")
	}
}
