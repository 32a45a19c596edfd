package export

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"path"
	"strconv"
	"sync"

	"github.com/groupsnap/groupsnap/export/internal/notify"
	"github.com/groupsnap/groupsnap/export/internal/turn"
)

// A stretch of failed runs is a task, whose one message is sent when it begins.
const (
	failuresDir = "state/failures"
	// A quiet look shows only that looks work, so it ends only a stretch that a look began.
	beganByLook = "look"
	over        = "over"
)

// toldOf holds the archives that this process has said it cannot reach, since it cannot note that in them.
var toldOf sync.Map

// openStretch returns the stretch of failures that is not over yet, or else nil and the next one's number.
func (r *run) openStretch(ctx context.Context) (_ *turn.Task, next int, err error) {
	stretches, err := turn.List(ctx, r.archive.Files(), failuresDir, "")
	if err != nil || len(stretches) == 0 {
		return nil, 1, err
	}
	last := stretches[len(stretches)-1]
	if number, _ := strconv.Atoi(path.Base(last.Dir)); last.Has(over) {
		return nil, number + 1, nil
	}
	return last, 0, nil
}

// tellOfFailure sends one message for each stretch of failed runs.
func (r *run) tellOfFailure(ctx context.Context, cause error) {
	if r.webhook == nil {
		return
	}
	m := &notify.Message{Event: notify.EventFailure, Title: "groupsnap: runs have begun to fail", Archive: r.Archive,
		Errors: []string{cause.Error()}}
	stretch, next, err := r.openStretch(ctx)
	if stretch == nil && err == nil {
		kind := "run"
		if r.onlyLooked {
			kind = beganByLook
		}
		stretch = turn.New(r.archive.Files(), fmt.Sprintf("%s/%06d", failuresDir, next))
		err = stretch.Mark(ctx, kind, "")
	}
	switch {
	case err != nil:
		err = r.tellUnrecorded(ctx, m)
	case !r.IfChanged || stretch.Attempts() < maxLookAttempts:
		m.ID = fmt.Sprintf("failure-%.16x", sha256.Sum256([]byte(r.Archive+stretch.Dir)))
		err = r.deliver(ctx, stretch, m)
	}
	if err != nil {
		r.warnUnsent(err)
	}
}

// tellUnrecorded is for an archive that is out of reach. Looks stay silent, since each may be a process of its own.
func (r *run) tellUnrecorded(ctx context.Context, m *notify.Message) error {
	if r.IfChanged {
		return nil
	}
	if _, told := toldOf.LoadOrStore(r.Archive, true); told {
		return nil
	}
	m.ID = "failure-" + rand.Text()
	err := r.webhook.Post(ctx, m)
	if err != nil {
		toldOf.Delete(r.Archive)
	}
	return err
}

// endFailures notes that a run has worked, so that the next failure gets a message.
func (r *run) endFailures(ctx context.Context) {
	if r.webhook == nil {
		return
	}
	if !r.onlyLooked {
		toldOf.Delete(r.Archive)
	}
	stretch, _, err := r.openStretch(ctx)
	if stretch != nil && (!r.onlyLooked || stretch.Has(beganByLook)) {
		err = stretch.Mark(ctx, over, "")
	}
	if err != nil {
		r.Logger.Warn("the next failure may get no message: "+err.Error(), "event", "message_failed")
	}
}
