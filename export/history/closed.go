package history

import (
	"cmp"
	"context"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/internal/stream"
	"github.com/groupsnap/groupsnap/schema"
)

// keptOutBy returns a group that allowed no outsiders, if each of the paths in passes one.
func (q *question) keptOutBy(group *groupRecord, paths []path, part interval) (keeper *groupRecord) {
	for _, p := range slices.Backward(paths) {
		parents := append([]*groupRecord{group}, p.via...)[:len(p.via)]
		i := slices.IndexFunc(parents, func(parent *groupRecord) bool {
			return q.closed[parent.Identity].overlaps(part.clip(p.outer))
		})
		if i < 0 {
			return nil
		}
		keeper = parents[i]
	}
	return keeper
}

// readClosed finds when each group allowed no outsiders. It reads the settings only if that can bear on the answer.
func (q *question) readClosed(ctx context.Context) error {
	span, collected := q.latest().Parts[archive.Settings]
	if !collected || q.closed != nil || q.direct || !q.hasNestedOutsider() {
		return nil
	}
	closed := map[*identity.Identity]intervals{}
	since := map[*identity.Identity]moment{}
	closeUntil := func(group *identity.Identity, until moment) {
		closed[group] = closed[group].union(interval{max(since[group], nesting.ClosingBegan.UnixNano()), until})
	}
	for _, c := range q.settingChanges {
		group := q.directory.Of(c.GroupID, c.GroupEmail, c.SnapshotTime)
		at := cmp.Or(c.ChangedAt, &c.SnapshotTime).UnixNano()
		if c.OldValue == "false" {
			closeUntil(group, at)
		}
		since[group] = at
	}
	settings := archive.Rows[schema.Setting](ctx, q.snapshots[max(0, q.position(span.Last))], nesting.AllowOutsiders)
	err := stream.Visit(settings, func(s *schema.Setting) {
		if s.Setting == nesting.AllowOutsiders && s.Value == "false" {
			closeUntil(q.directory.Of(s.GroupID, s.GroupEmail, s.SnapshotTime), never)
		}
	})
	if err == nil {
		q.closed = closed
	}
	return err
}

func (q *question) hasNestedOutsider() bool {
	isOutsider := func(who *identity.Identity) bool { return who.External }
	if q.people != nil && !slices.ContainsFunc(q.people, isOutsider) {
		return false
	}
	for group := range q.below(q.groups...) {
		isNested := len(q.groupsOf[group.Number]) > 0
		if isNested && slices.ContainsFunc(group.members, isOutsider) {
			return true
		}
	}
	return false
}
