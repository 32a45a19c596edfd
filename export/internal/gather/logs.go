package gather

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

var errBehind = errors.New("there was no time to read all of it, so some actors may be missing. " +
	"The next run goes on from there")

// ToRead lists the spans of the logs to read: first the newest of each, which has no
// end, and then the gaps that earlier runs left. It leaves out what Google no longer has.
func ToRead(m *archive.Manifest, now time.Time) (spans []archive.LogGap) {
	for _, log := range workspace.AuditLogs() {
		spans = append(spans, archive.LogGap{Log: log, From: m.ActivityReadTo[log].Add(-overlap)})
	}
	spans = append(spans, m.ActivityUnread...)
	oldest := now.Add(-workspace.LogRetention)
	for i, s := range spans {
		if s.From.Before(oldest) {
			spans[i].From = oldest
		}
	}
	return slices.DeleteFunc(spans, func(s archive.LogGap) bool { return !s.To.IsZero() && s.To.Before(s.From) })
}

// Logs visits the events of each span, and gives each its share of the time that ctx has left.
// It notes in the manifest how far each log is read, and returns one error for each cause of a gap.
func Logs(
	ctx context.Context, google *workspace.Client, m *archive.Manifest, now time.Time, visit func(schema.Event),
) (problems []error) {
	spans := ToRead(m, now)
	m.ActivityUnread = nil
	failures := map[string][]string{} // the logs that failed, by cause
	for i, s := range spans {
		share := workspace.LogRetention
		if deadline, ok := ctx.Deadline(); ok {
			share = time.Until(deadline) / time.Duration(len(spans)-i)
		}
		reading, cancel := context.WithTimeout(ctx, share)
		reached, err := google.Events(reading, s.Log, s.From, s.To, visit)
		cancel()
		onlyOverlapLeft := s.To.IsZero() && !reached.IsZero() && reached.Before(m.ActivityReadTo[s.Log])
		if s.To.IsZero() && (err == nil || !reached.IsZero()) {
			m.ActivityReadTo[s.Log] = now
		}
		if !reached.IsZero() {
			s.To = reached
		}
		switch {
		case err == nil:
			continue
		case errors.Is(ctx.Err(), context.Canceled):
			return []error{ctx.Err()}
		case errors.Is(err, context.DeadlineExceeded) && onlyOverlapLeft:
			continue // it was read before, and as a gap it would come back with every run
		case errors.Is(err, context.DeadlineExceeded):
			err = errBehind
		}
		failures[err.Error()] = append(failures[err.Error()], s.Log)
		if s.To.After(s.From) {
			m.ActivityUnread = append(m.ActivityUnread, s)
		}
	}
	for _, cause := range slices.Sorted(maps.Keys(failures)) {
		logs := slices.Compact(slices.Sorted(slices.Values(failures[cause])))
		problems = append(problems, fmt.Errorf("the %s log: %s", strings.Join(logs, " log and the "), cause))
	}
	return problems
}
