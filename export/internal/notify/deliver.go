package notify

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/lease"
)

const (
	// attemptLife is how long other runs leave an attempt alone.
	attemptLife = Patience + time.Minute
	// After eagerAttempts, looks rest between attempts, so that they do not fill the archive with them.
	eagerAttempts = 12
	// rest is under an hour, so that the look that is due on the hour tries.
	rest = 55 * time.Minute
)

// idOf gives a message the same id each time that it is sent, and another in each archive.
func (o *Outbox) idOf(kind, key string) string {
	return fmt.Sprintf("%s-%.16x", kind, sha256.Sum256([]byte(o.Archive.Location()+key)))
}

func (o *Outbox) isResting(ctx context.Context, task *lease.Task) bool {
	if !o.IsLook || task.Attempts() < eagerAttempts {
		return false
	}
	deadline, err := task.Deadline(ctx)
	return err == nil && o.Now().Before(deadline.Add(rest-attemptLife))
}

// deliver posts a task's message, unless another run has the task. m is nil if there is nothing to say.
func (o *Outbox) deliver(ctx context.Context, task *lease.Task, m *Message) error {
	if m == nil {
		return task.Finish(ctx)
	}
	err := task.Take(ctx, o.Now(), attemptLife)
	if errors.Is(err, lease.ErrTaken) {
		return nil
	}
	if err != nil {
		return err
	}
	if err := o.Webhook.Post(ctx, m); err != nil {
		task.GiveUp(ctx)
		return err
	}
	if err := task.Finish(ctx); err != nil {
		o.Logger.Warn("a message was sent, and may be sent again: "+err.Error(), "event", "message_failed")
	}
	return nil
}
