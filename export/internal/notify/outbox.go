package notify

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/lease"
)

// The outbox has a task for each message that is owed, named by its snapshot's number.
const (
	outboxDir = "state/messages"
	// owedFile holds the message or, for a snapshot's own, the snapshot's folder.
	owedFile = "owed"
	// Depth bounds, in snapshots, how far back a run searches for unsent messages.
	Depth = 200
)

// Outbox is one run's access to the messages that are owed. Without a webhook it does nothing.
// No failure here is the run's: each is logged with the event message_failed.
type Outbox struct {
	Webhook *Webhook
	Archive *draft.Target
	Logger  *slog.Logger
	Now     func() time.Time
	// IsLook is true for a run with --if-changed. Those come too often to try a dead webhook each time.
	IsLook bool
	// Compose words a snapshot's own message. It gives nil if there is nothing to say.
	Compose func(context.Context, *archive.Snapshot) (*Message, error)

	unstored []owedMessage // those whose owedFile could not be written
	tried    []string      // the folders of the tasks that this run has tried
	isDown   bool          // the webhook has failed in this run, so no other message is tried
	sentTo   int           // the head of the last Send
	isSent   bool          // nothing has been owed since the last Send
}

// owedMessage is a task of the outbox, with the content of its owedFile.
type owedMessage struct {
	task    *lease.Task
	content string
}

// OweSnapshot comes before the commit, so that a run that dies just after it loses no message.
// Only the snapshots of runs with a webhook are owed one, so turning it on replays nothing.
func (o *Outbox) OweSnapshot(ctx context.Context, number int, folder string) {
	if number > 1 {
		randomPart := folder[strings.LastIndexByte(folder, '-')+1:]
		o.owe(ctx, number, randomPart, folder)
	}
}

// Owe adds a message, unless the snapshot has one of that name already.
func (o *Outbox) Owe(ctx context.Context, snapshot int, name string, m Message) {
	m.Archive = o.Archive.Location()
	m.ID = o.idOf(name, strconv.Itoa(snapshot))
	content, _ := json.Marshal(m) // it holds nothing that JSON cannot
	o.owe(ctx, snapshot, name, string(content))
}

func (o *Outbox) owe(ctx context.Context, snapshot int, name, content string) {
	if o.Webhook == nil {
		return
	}
	o.isSent = false
	task := lease.New(o.Archive.Files(), fmt.Sprintf("%s/%06d-%s", outboxDir, snapshot, name))
	err := task.AddFile(ctx, owedFile, content)
	if err != nil {
		err = task.AddFile(ctx, owedFile, content)
	}
	if err != nil {
		o.warn(fmt.Errorf("only this run knows that snapshot %d is owed one: %w", snapshot, err))
		o.unstored = append(o.unstored, owedMessage{task: task, content: content})
	}
}

func (o *Outbox) warn(err error) {
	o.Logger.Warn("a message was not sent: "+err.Error(), "event", "message_failed")
}

func snapshotOf(task *lease.Task) int {
	prefix, _, _ := strings.Cut(path.Base(task.Dir), "-")
	number, _ := strconv.Atoi(prefix)
	return number
}

func isOwed(task *lease.Task) bool { return task.Has(owedFile) && !task.IsDone() }

func (o *Outbox) tasksFrom(ctx context.Context, snapshot int) ([]*lease.Task, error) {
	return lease.List(ctx, o.Archive.Files(), outboxDir, fmt.Sprintf("%06d", max(0, snapshot)))
}

// Send sends, oldest first, the messages that are owed up to the snapshot head. It begins none after
// ctx has ended, and finishes one under writing, which lasts longer.
func (o *Outbox) Send(ctx, writing context.Context, head int) {
	if o.Webhook == nil || o.isSent && head == o.sentTo {
		return
	}
	o.isSent = true
	o.sentTo = head
	o.sendUnstored(writing)
	tasks, err := o.tasksFrom(writing, head-Depth)
	if err != nil {
		o.warn(err)
	}
	var resting []*lease.Task
	isUp := false
	for _, task := range tasks {
		switch {
		case snapshotOf(task) > head || !isOwed(task):
		case o.isResting(writing, task):
			resting = append(resting, task)
		default:
			wasSent := o.try(ctx, writing, task)
			isUp = isUp || wasSent
		}
	}
	if !isUp {
		return
	}
	for _, task := range resting {
		o.try(ctx, writing, task)
	}
}

// try reports whether the webhook took the task's message.
func (o *Outbox) try(ctx, writing context.Context, task *lease.Task) bool {
	if o.isDown || ctx.Err() != nil || slices.Contains(o.tried, task.Dir) {
		return false
	}
	o.tried = append(o.tried, task.Dir)
	var m *Message
	content, err := task.Read(ctx, owedFile)
	if err == nil {
		m, err = o.messageOf(ctx, owedMessage{task: task, content: string(content)})
	}
	if err == nil {
		err = o.deliver(writing, task, m)
	}
	if err != nil {
		o.warn(fmt.Errorf("%w. A later run sends that of snapshot %d", err, snapshotOf(task)))
		o.isDown = m != nil && !errors.Is(err, ErrRejected)
	}
	return err == nil && m != nil
}

// sendUnstored posts the messages that still cannot be stored, since no later run would.
func (o *Outbox) sendUnstored(ctx context.Context) {
	for _, owed := range o.unstored {
		if err := owed.task.AddFile(ctx, owedFile, owed.content); err == nil {
			continue
		}
		m, err := o.messageOf(ctx, owed)
		if m != nil {
			err = o.Webhook.Post(ctx, m)
		}
		if err != nil {
			o.warn(fmt.Errorf("%w. That of snapshot %d is given up", err, snapshotOf(owed.task)))
		}
	}
	o.unstored = nil
}

func (o *Outbox) messageOf(ctx context.Context, owed owedMessage) (*Message, error) {
	m := new(Message)
	if json.Unmarshal([]byte(owed.content), m) == nil {
		return m, nil
	}
	s, err := o.Archive.Snapshot(ctx, snapshotOf(owed.task))
	if err != nil || s.Folder != owed.content { // that run lost the race for the number
		return nil, err
	}
	return o.Compose(ctx, s)
}
