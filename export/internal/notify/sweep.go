package notify

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/groupsnap/groupsnap/export/internal/lease"
)

// sweptDir says how far back no message is owed any more.
const sweptDir = "state/messages-swept"

// Sweep gives up the messages that are too old for Send, and names them in the log and in a message of its own.
// Looks leave that to the regular runs.
func (o *Outbox) Sweep(ctx context.Context, head int) {
	if o.Webhook == nil || o.IsLook || head <= Depth {
		return
	}
	if err := o.sweep(ctx, head); err != nil {
		o.warn(fmt.Errorf("cannot tell whether old ones are still owed: %w", err))
	}
}

func (o *Outbox) sweep(ctx context.Context, head int) error {
	checkpoint := lease.Checkpoint{Files: o.Archive.Files(), Dir: sweptDir}
	swept, err := checkpoint.Last(ctx, head-2*Depth)
	if err != nil {
		return err
	}
	tasks, err := o.tasksFrom(ctx, swept)
	if err != nil {
		return err
	}
	tasks = slices.DeleteFunc(tasks, func(task *lease.Task) bool { return snapshotOf(task) >= head-Depth || !isOwed(task) })
	if len(tasks) > 0 {
		first := snapshotOf(tasks[0])
		last := snapshotOf(tasks[len(tasks)-1])
		text := fmt.Sprintf("%d that were owed for snapshots %d to %d are given up. See what changed with: "+
			"groupsnap changes --from %d --to %d", len(tasks), first, last, max(1, first-1), last)
		o.warn(errors.New(text))
		o.Owe(ctx, head, "given-up", Message{
			Event: EventWatch, Title: "groupsnap: some messages were never sent", Notes: []string{text},
		})
	}
	for _, task := range tasks {
		if err := task.Finish(ctx); err != nil {
			return err
		}
	}
	return checkpoint.Move(ctx, head-Depth)
}
