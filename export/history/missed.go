package history

import (
	"context"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/actors"
	"github.com/groupsnap/groupsnap/schema"
)

// Missed returns what the record knows to have happened, or possibly happened, after a snapshot
// and by the time that a reference names. A logged addition or removal is included even if it
// was undone, and then has only its kind, time and addresses.
func (h *History) Missed(ctx context.Context, s *archive.Snapshot, ref Ref) ([]schema.Change, error) {
	if ref.end.IsZero() {
		return nil, nil
	}
	later, err := h.after(ctx, s)
	if err != nil {
		return nil, err
	}
	// Events come up to three days late, and so do the changes of a group that was briefly unreadable.
	const lateness = 72 * time.Hour
	isSettled := func(l *archive.Snapshot) bool { return l.StartedAt.Sub(ref.end) > lateness && l.Complete() }
	if i := slices.IndexFunc(later, isSettled); i >= 0 {
		later = later[:i+1]
	}
	between := interval{s.StartedAt.UnixNano() + 1, never}
	if ref.end.Year() <= lastYear {
		between.to = ref.end.UnixNano()
	}
	changes, err := collect(nil, archive.Changes(ctx, later, nil))
	if err != nil {
		return nil, err
	}
	events, err := readAcross[schema.Event](ctx, h, later)
	if err != nil {
		return nil, err
	}
	kinds := map[actors.DeedKind]schema.ChangeKind{actors.Added: schema.MemberAdded, actors.Removed: schema.MemberRemoved}
	for _, d := range actors.NewLog(events).Deeds(nil, nil) {
		if kinds[d.Kind] != "" && len(d.Subject.Addresses) > 0 && len(d.Member.Addresses) > 0 {
			changes = append(changes, schema.Change{
				Kind: kinds[d.Kind], ChangedAt: &d.At,
				GroupEmail: d.Subject.Addresses[0], MemberEmail: d.Member.Addresses[0],
			})
		}
	}
	return slices.DeleteFunc(changes, func(c schema.Change) bool { return !windowOf(c).overlaps(between) }), nil
}
