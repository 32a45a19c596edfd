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
	"github.com/groupsnap/groupsnap/export/internal/turn"
)

// The outbox has a task for each message that is owed, named by its snapshot's number.
const (
	outboxDir = "state/messages"
	// owedFile holds the message or, for a snapshot's own, the snapshot's folder.
	owedFile = "owed"
	// Depth bounds, in snapshots, how far back a run looks for unsent messages.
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

	unnoted []note
	tried   []string // the folders of the tasks that this run has tried
	isDown  bool
	sentTo  int
	isSent  bool // nothing has been owed since the last Send
}

// note says that a message is owed.
type note struct {
	task    *turn.Task
	content string
}

// OweSnapshot comes before the commit, so that a run that dies just after it loses no message.
// Only the snapshots of runs with a webhook are owed one, so turning it on replays nothing.
func (o *Outbox) OweSnapshot(ctx context.Context, number int, folder string) {
	if number > 1 {
		o.owe(ctx, number, folder[strings.LastIndexByte(folder, '-')+1:], folder)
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
	task := turn.New(o.Archive.Files(), fmt.Sprintf("%s/%06d-%s", outboxDir, snapshot, name))
	err := task.Mark(ctx, owedFile, content)
	if err != nil {
		err = task.Mark(ctx, owedFile, content)
	}
	if err != nil {
		o.warn(fmt.Errorf("only this run knows that snapshot %d is owed one: %w", snapshot, err))
		o.unnoted = append(o.unnoted, note{task, content})
	}
}

func (o *Outbox) warn(err error) {
	o.Logger.Warn("a message was not sent: "+err.Error(), "event", "message_failed")
}

func snapshotOf(task *turn.Task) int {
	prefix, _, _ := strings.Cut(path.Base(task.Dir), "-")
	number, _ := strconv.Atoi(prefix)
	return number
}

func isOwed(task *turn.Task) bool { return task.Has(owedFile) && !task.IsDone() }

func (o *Outbox) tasksFrom(ctx context.Context, snapshot int) ([]*turn.Task, error) {
	return turn.List(ctx, o.Archive.Files(), outboxDir, fmt.Sprintf("%06d", max(0, snapshot)))
}

// Send sends, oldest first, the messages that are owed up to the snapshot head. It begins none after
// ctx has ended, and finishes one under writing, which lasts longer.
func (o *Outbox) Send(ctx, writing context.Context, head int) {
	if o.Webhook == nil || o.isSent && head == o.sentTo {
		return
	}
	o.isSent = true
	o.sentTo = head
	o.sendUnnoted(writing)
	tasks, err := o.tasksFrom(writing, head-Depth)
	if err != nil {
		o.warn(err)
	}
	var resting []*turn.Task
	isUp := false
	for _, task := range tasks {
		switch {
		case snapshotOf(task) > head || !isOwed(task):
		case o.isResting(writing, task):
			resting = append(resting, task)
		case o.try(ctx, writing, task):
			isUp = true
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
func (o *Outbox) try(ctx, writing context.Context, task *turn.Task) bool {
	if o.isDown || ctx.Err() != nil || slices.Contains(o.tried, task.Dir) {
		return false
	}
	o.tried = append(o.tried, task.Dir)
	var m *Message
	content, err := task.Read(ctx, owedFile)
	if err == nil {
		m, err = o.messageOf(ctx, note{task, string(content)})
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

// sendUnnoted posts the messages that still cannot be noted, since no later run would.
func (o *Outbox) sendUnnoted(ctx context.Context) {
	for _, n := range o.unnoted {
		if n.task.Mark(ctx, owedFile, n.content) == nil {
			continue
		}
		m, err := o.messageOf(ctx, n)
		if m != nil {
			err = o.Webhook.Post(ctx, m)
		}
		if err != nil {
			o.warn(fmt.Errorf("%w. That of snapshot %d is given up", err, snapshotOf(n.task)))
		}
	}
	o.unnoted = nil
}

func (o *Outbox) messageOf(ctx context.Context, n note) (*Message, error) {
	m := new(Message)
	if json.Unmarshal([]byte(n.content), m) == nil {
		return m, nil
	}
	s, err := o.Archive.Snapshot(ctx, snapshotOf(n.task))
	if err != nil || s.Folder != n.content { // that run lost the race for the number
		return nil, err
	}
	return o.Compose(ctx, s)
}
