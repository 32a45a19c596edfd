package watch

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
)

// logChanges logs one warning for each sensitive group that changed, and one for the snapshot. A
// repeated delivery warns again, since the first may have died before it could.
func (w *Watch) logChanges(ctx context.Context, s *archive.Snapshot) {
	found, err := w.sensitiveChanges(ctx, s)
	if err != nil {
		message := "cannot tell whether sensitive groups changed: " + err.Error()
		w.Logger.Warn(message, "event", "sensitive_change", "snapshot", s.Number)
		w.Logger.Warn(message, "event", "sensitive_snapshot", "snapshot", s.Number, "groups", []string{})
	}
	var groups []string
	for len(found) > 0 {
		count := slices.IndexFunc(found, func(c sensitiveChange) bool { return c.Sensitive != found[0].Sensitive })
		if count < 0 {
			count = len(found)
		}
		w.logGroup(s, found[:count])
		groups = append(groups, found[0].Sensitive)
		found = found[count:]
	}
	if len(groups) > 0 {
		w.Logger.Warn(fmt.Sprintf("snapshot %d has changes to the sensitive groups %s", s.Number, strings.Join(groups, ", ")),
			"event", "sensitive_snapshot", "snapshot", s.Number, "groups", groups)
	}
}

func (w *Watch) logGroup(s *archive.Snapshot, changes []sensitiveChange) {
	var nested, people []string
	for _, c := range changes {
		people = append(people, c.People...)
		if len(c.Via) > 0 {
			nested = append(nested, c.GroupEmail)
		}
	}
	group := changes[0].Sensitive
	message := "the sensitive group " + group + " changed"
	if len(nested) > 0 {
		message += ", through " + someOf(nested)
	}
	if len(people) > 0 {
		message += ". It concerns " + someOf(people)
	}
	w.Logger.Warn(message, "event", "sensitive_change", "group", group, "because", changes[0].Because,
		"changes", len(changes), "snapshot", s.Number)
}

func distinct(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }

// someOf keeps a log entry short when a large group is emptied.
func someOf(names []string) string {
	const most = 20
	names = distinct(names)
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}
