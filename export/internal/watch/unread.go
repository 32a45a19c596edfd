package watch

import (
	"context"
	"time"

	"github.com/groupsnap/groupsnap/export/history"
)

// unreadStretch is the time for which looks have not been able to read a group.
type unreadStretch struct {
	Since  time.Time `json:"since"`
	IsTold bool      `json:"is_told"`
}

// noteUnread names the groups that a look could not read, and tells the room once of each for which that lasts an hour.
func (w *Watch) noteUnread(ctx context.Context, d *diary, groups []unreadGroup) (names []string) {
	stretches := map[string]unreadStretch{}
	var notes, keys []string
	for _, group := range groups {
		names = append(names, group.String())
		stretch, isKnown := d.Unread[group.id]
		if !isKnown {
			stretch.Since = w.Now()
		}
		if !stretch.IsTold && w.Now().Sub(stretch.Since) >= time.Hour && w.Outbox.Webhook != nil {
			stretch.IsTold = true
			since := history.FormatTime(stretch.Since)
			notes = append(notes, "Since "+since+", "+group.String())
			keys = append(keys, group.id, since)
		}
		stretches[group.id] = stretch
	}
	d.Unread = stretches
	if len(names) > 0 {
		w.Logger.Warn("a change could go unseen in "+someOf(names), "event", "look_unread")
	}
	if len(notes) > 0 {
		w.tell(ctx, d.Snapshot, nameFor("unread", keys), "a watched group cannot be read", notes)
	}
	return names
}
