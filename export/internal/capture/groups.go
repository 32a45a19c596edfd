package capture

import (
	"cmp"
	"context"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/compare"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/schema"
)

// walk goes through the planned and the stored groups together, in order of id.
type walk struct {
	*run
	before   *cursor[schema.Group]
	out      *draft.Writer[schema.Group]
	members  *memberPart  // nil if not collected
	settings *settingPart // nil if not collected
}

func (r *run) recordGroups(ctx context.Context) (err error) {
	w := &walk{run: r, before: groupCursor(ctx, r.Previous), out: draft.NewWriter[schema.Group](ctx, r.Draft)}
	defer w.before.stop()
	if r.Draft.Has(archive.Members) {
		if w.members, err = startMembers(ctx, r); err != nil {
			return err
		}
		defer w.members.past.close()
	}
	if r.Draft.Has(archive.Settings) {
		if w.settings, err = startSettings(ctx, r); err != nil {
			return err
		}
		defer w.settings.past.close()
	}
	for index := 0; ; {
		id, more := w.nextID(index)
		if !more {
			return w.finishFiles()
		}
		var now *schema.Group
		if index < len(r.plan) && r.plan[index].GroupID == id {
			now = new(r.plan[index]) // a copy, since the readers share the plan
		}
		if err := w.record(ctx, id, index, now); err != nil {
			return err
		}
		if now != nil {
			if index++; !r.stopped {
				r.Progress(index, len(r.plan))
			}
		}
	}
}

// nextID is the lowest id that is left. It can be of a group that was deleted
// while members were not collected, whose members' removal is still to record.
func (w *walk) nextID(index int) (string, bool) {
	ids := make([]string, 0, 3)
	if index < len(w.plan) {
		ids = append(ids, w.plan[index].GroupID)
	}
	if w.before.more {
		ids = append(ids, w.before.head.GroupID)
	}
	if w.members != nil && w.members.past.groups.more {
		ids = append(ids, w.members.past.groups.head.GroupID)
	}
	if len(ids) == 0 {
		return "", false
	}
	return slices.Min(ids), true
}

// record writes one group and its changes. now is nil if the group is deleted.
func (w *walk) record(ctx context.Context, id string, index int, now *schema.Group) (err error) {
	before := takeGroup(w.before, id)
	var members memberOutcome
	if w.members != nil {
		if members, err = w.members.record(ctx, id, index, now); err != nil {
			return err
		}
	}
	var settingChanges []schema.Change
	if now != nil && w.settings != nil {
		if settingChanges, err = w.settings.record(index, now, members.groupGone); err != nil {
			return err
		}
	}
	var changes []schema.Change
	if now == nil || members.groupGone {
		if before != nil {
			changes = append(changes, compare.Deleted(*before))
		}
		return cmp.Or(w.before.err, w.changes.add(changes, members.changes))
	}
	switch {
	case before != nil:
		changes = compare.Group(*before, *now, !members.tracked)
	case w.Previous != nil:
		changes = append(changes, compare.Created(*now, w.listedAt))
	}
	now.Stamp = w.Draft.Stamp()
	return cmp.Or(w.before.err, w.out.Write(*now), w.changes.add(changes, members.changes, settingChanges))
}

// finishFiles makes sure that all that was compared with is intact.
func (w *walk) finishFiles() error {
	err := w.before.finish()
	if w.members != nil {
		err = cmp.Or(err, w.members.past.finish())
	}
	if w.settings != nil {
		err = cmp.Or(err, w.settings.past.finish())
	}
	return err
}
