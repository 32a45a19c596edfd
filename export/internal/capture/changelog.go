package capture

import (
	"context"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/schema"
)

// changeLog numbers a draft's changes. It writes them at once, or, where the
// audit log is collected, holds them until their actors are known.
type changeLog struct {
	stamp schema.Stamp
	out   *draft.Writer[schema.Change]
	count int
	hold  bool
	held  []schema.Change
}

func newChangeLog(ctx context.Context, next *draft.Draft) *changeLog {
	return &changeLog{stamp: next.Stamp(), out: draft.NewWriter[schema.Change](ctx, next), hold: next.Has(archive.Activity)}
}

func (l *changeLog) add(lists ...[]schema.Change) error {
	for _, changes := range lists {
		for i := range changes {
			l.count++
			changes[i].Stamp, changes[i].ChangeNumber = l.stamp, l.count
		}
		if l.hold {
			l.held = append(l.held, changes...)
		} else if err := l.out.Write(changes...); err != nil {
			return err
		}
	}
	return nil
}

func (l *changeLog) release() error {
	l.hold = false
	return l.out.Write(l.held...)
}
