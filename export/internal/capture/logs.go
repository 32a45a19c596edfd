package capture

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// overlap is how much of the audit log is read again, and so how late an event may arrive.
const overlap = 72 * time.Hour

var errBehind = errors.New("there was no time to read all of it, so some actors may be missing. The next run goes on from there")

// toRead lists the stretches of the logs to read: first the newest of each, which
// has no end, and then the gaps that earlier runs left and Google still has.
func toRead(m *archive.Manifest, now time.Time) (stretches []archive.LogGap) {
	oldest := now.Add(-workspace.LogRetention)
	for _, log := range workspace.AuditLogs() {
		stretches = append(stretches, archive.LogGap{Log: log, From: later(m.ActivityReadTo[log].Add(-overlap), oldest)})
	}
	for _, gap := range m.ActivityUnread {
		if gap.From = later(gap.From, oldest); !gap.From.After(gap.To) {
			stretches = append(stretches, gap)
		}
	}
	return stretches
}

// readLogs gives each stretch its share of the time that is left, and notes in the manifest what stays unread.
func readLogs(job Job, log *ledger, stretches []archive.LogGap, now time.Time, visit func(schema.Event)) {
	job.Draft.ActivityUnread = nil
	failures := map[string][]string{} // the logs that failed, by cause
	for i, s := range stretches {
		share := workspace.LogRetention
		if deadline, ok := job.reading.Deadline(); ok {
			share = time.Until(deadline) / time.Duration(len(stretches)-i)
		}
		ctx, cancel := context.WithTimeout(job.reading, share)
		reached, err := job.Workspace.Events(ctx, s.Log, s.From, s.To, visit)
		cancel()
		if s.To.IsZero() && (err == nil || !reached.IsZero()) {
			job.Draft.ActivityReadTo[s.Log] = now
		}
		if !reached.IsZero() {
			s.To = reached
		}
		switch {
		case err == nil:
			continue
		case errors.Is(job.reading.Err(), context.Canceled):
			log.stopped = true
		case errors.Is(err, context.DeadlineExceeded):
			err = errBehind
		}
		if failures[err.Error()] = append(failures[err.Error()], s.Log); s.To.After(s.From) {
			job.Draft.ActivityUnread = append(job.Draft.ActivityUnread, s)
		}
	}
	for _, cause := range slices.Sorted(maps.Keys(failures)) {
		logs := slices.Compact(slices.Sorted(slices.Values(failures[cause])))
		log.failed(archive.Activity, nil, fmt.Errorf("the %s log: %s", strings.Join(logs, " log and the "), cause))
	}
}
