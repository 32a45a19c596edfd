package watch

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"al.essio.dev/pkg/shellescape"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/notify"
	"github.com/groupsnap/groupsnap/internal/words"
	"github.com/groupsnap/groupsnap/schema"
)

// Message tells of a snapshot's sensitive changes and new high findings. It is nil if there are none.
func (w *Watch) Message(ctx context.Context, s *archive.Snapshot) (*notify.Message, error) {
	at := fmt.Sprintf(" --at %d --archive %s", s.Number, shellescape.Quote(w.Archive.Location()))
	m := &notify.Message{
		ID: "snapshot-" + s.SHA256[:32], Event: notify.EventSnapshot, Archive: w.Archive.Location(), Snapshot: s.Number,
		ManifestSHA256: s.SHA256,
		ChangesCommand: "groupsnap changes" + at, FindingsCommand: "groupsnap findings" + at,
	}
	if err := w.addChanges(ctx, m, s); err != nil {
		return nil, err
	}
	for f, err := range archive.Rows[schema.Finding](ctx, s, string(schema.SeverityHigh)) {
		if err != nil {
			return nil, err
		}
		if f.Severity == schema.SeverityHigh && !f.Excepted && f.FirstSeen.Equal(s.StartedAt) {
			m.FindingCount++
			if len(m.Findings) < notify.MaxItems {
				m.Findings = append(m.Findings, f)
			}
		}
	}
	var news []string
	if m.ChangeCount > 0 {
		news = append(news, words.Counted(m.ChangeCount, "sensitive change"))
	}
	if m.FindingCount > 0 {
		news = append(news, words.Counted(m.FindingCount, "new high finding"))
	}
	if len(news) == 0 {
		return nil, nil
	}
	m.Title = fmt.Sprintf("groupsnap: %s in snapshot %d, %s", strings.Join(news, " and "), s.Number,
		history.FormatTime(s.StartedAt))
	return m, nil
}

func (w *Watch) addChanges(ctx context.Context, m *notify.Message, s *archive.Snapshot) error {
	if !w.isOn() {
		return nil
	}
	found, err := w.sensitiveChanges(ctx, s)
	found = slices.DeleteFunc(slices.Clone(found), func(c sensitiveChange) bool { return history.IsClutter(c.Change.Change) })
	slices.SortStableFunc(found, func(a, b sensitiveChange) int { return b.urgency - a.urgency })
	m.ChangeCount = len(found)
	for _, c := range found[:min(len(found), notify.MaxItems)] {
		c.PeopleCount = len(c.People)
		c.People = c.People[:min(len(c.People), notify.MaxItems)]
		maps.DeleteFunc(c.KeptOut, func(person, _ string) bool { return !slices.Contains(c.People, person) })
		m.Changes = append(m.Changes, c.Change)
	}
	return err
}
