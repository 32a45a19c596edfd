package export

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"strconv"
	"strings"

	"github.com/groupsnap/groupsnap/export/internal/notify"
	"github.com/groupsnap/groupsnap/export/internal/turn"
)

// The outbox has a task for each message that is owed, named by its snapshot's number.
const (
	outboxDir = "state/messages"
	// owedFile holds the message or, for a snapshot's own, the snapshot's folder.
	owedFile = "owed"
	// outboxDepth bounds, in snapshots, how far back a run looks for unsent messages.
	outboxDepth = 200
	// maxLookAttempts keeps looks from filling the archive with attempts at a dead webhook. Other runs go on trying.
	maxLookAttempts = 12
)

func (r *run) owe(ctx context.Context, snapshot int, name, content string) error {
	return turn.New(r.archive.Files(), fmt.Sprintf("%s/%06d-%s", outboxDir, snapshot, name)).Mark(ctx, owedFile, content)
}

// oweSnapshotMessage comes before the commit, so that a run that dies just after it loses no message.
// Only the snapshots of runs with a webhook are owed one, so turning it on replays nothing.
func (r *run) oweSnapshotMessage(ctx context.Context, number int, folder string) {
	if r.webhook == nil || number == 1 {
		return
	}
	if err := r.owe(ctx, number, folder[strings.LastIndexByte(folder, '-')+1:], folder); err != nil {
		r.warnUnsent(fmt.Errorf("snapshot %d gets no message: %w", number, err))
	}
}

func (r *run) warnUnsent(err error) {
	r.Logger.Warn("a message was not sent: "+err.Error(), "event", "message_failed")
}

// sendOwed sends, oldest first, the messages that are owed up to the snapshot head.
func (r *run) sendOwed(l limits, head int) {
	if r.webhook == nil || r.webhookIsDown {
		return
	}
	tasks, err := turn.List(l.writing, r.archive.Files(), outboxDir, fmt.Sprintf("%06d", max(0, head-outboxDepth)))
	if err != nil {
		r.warnUnsent(err)
	}
	for _, task := range tasks {
		prefix, _, _ := strings.Cut(path.Base(task.Dir), "-")
		number, _ := strconv.Atoi(prefix)
		isDue := number <= head && task.Has(owedFile) && !task.IsDone() && !r.tried[task.Dir]
		if !isDue || r.onlyLooked && task.Attempts() >= maxLookAttempts || l.run.Err() != nil {
			continue
		}
		r.tried[task.Dir] = true
		m, err := r.owedMessage(l.run, task, number)
		if err == nil {
			err = r.deliver(l.writing, task, m)
		}
		if err != nil {
			r.warnUnsent(fmt.Errorf("%w. A later run sends that of snapshot %d", err, number))
			if m != nil && !errors.Is(err, notify.ErrRejected) {
				r.webhookIsDown = true
				return // the webhook is in trouble, not this one message
			}
		}
	}
}

func (r *run) owedMessage(ctx context.Context, task *turn.Task, number int) (*notify.Message, error) {
	content, err := task.Read(ctx, owedFile)
	if err != nil {
		return nil, err
	}
	if m := new(notify.Message); json.Unmarshal(content, m) == nil {
		return m, nil
	}
	s, err := r.archive.Snapshot(ctx, number)
	if err != nil || s.Folder != string(content) { // that run lost the race for the number
		return nil, err
	}
	return r.snapshotMessage(ctx, s)
}

// deliver posts a task's message, unless another run has the task. m is nil if there is nothing to say.
func (r *run) deliver(ctx context.Context, task *turn.Task, m *notify.Message) error {
	if m == nil {
		return task.Finish(ctx)
	}
	if err := task.Take(ctx, r.now(), notify.Patience+grace); errors.Is(err, turn.ErrTaken) {
		return nil
	} else if err != nil {
		return err
	}
	if err := r.webhook.Post(ctx, m); err != nil {
		task.GiveUp(ctx)
		return err
	}
	if err := task.Finish(ctx); err != nil {
		r.Logger.Warn("a message was sent, and may be sent again: "+err.Error(), "event", "message_failed")
	}
	return nil
}
