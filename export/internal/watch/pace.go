package watch

import (
	"context"
	"fmt"
	"path"
	"time"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/lease"
)

const (
	// promptedDir has an empty file for each snapshot that a look began, whether or not it was committed.
	promptedDir = "state/prompted"
	stampLayout = "20060102T150405.000000Z"
	// Once burst snapshots have begun within a day, each must be an hour after the last. So no day has over burst+24.
	burst = 20
)

// allowance says why a look may not begin a snapshot now, if it may not, and how many began in the last day.
func (w *Watch) allowance(ctx context.Context) (deferred string, used int, err error) {
	now := w.Now()
	names, err := w.Archive.Files().List(ctx, promptedDir, now.Add(-24*time.Hour).Format(stampLayout))
	if err != nil {
		return "", 0, err
	}
	var next time.Time
	for _, name := range names {
		began, err := time.Parse(stampLayout, path.Base(name))
		if err == nil && began.Before(now.Add(time.Hour)) {
			used++
			next = began.Add(time.Hour)
		}
	}
	if used >= burst && now.Before(next) {
		deferred = fmt.Sprintf("looks have prompted %d snapshots in a day, so the next waits until %s",
			used, history.FormatTime(next))
	}
	return deferred, used, nil
}

// pace is allowance, and tells the room once each time that snapshots become hourly.
func (w *Watch) pace(ctx context.Context, state *lookState) (string, error) {
	deferred, used, err := w.allowance(ctx)
	switch {
	case err != nil:
	case used < burst/2:
		state.IsHourly = false
	case deferred != "" && !state.IsHourly && w.Outbox.Webhook != nil:
		state.IsHourly = true
		w.tell(ctx, state.Snapshot, "hourly", "changes now come hourly", []string{fmt.Sprintf(
			"The sensitive groups have prompted %d snapshots in a day. Until they calm down, "+
				"their changes are gathered and told about once an hour", used)})
	}
	return deferred, err
}

func (w *Watch) spendAllowance(ctx context.Context) error {
	return lease.New(w.Archive.Files(), promptedDir).AddFile(ctx, w.Now().Format(stampLayout), "")
}
