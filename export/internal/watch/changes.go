package watch

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/export/internal/notify"
	"github.com/groupsnap/groupsnap/schema"
)

// reach bounds how far back the nesting is read. The audit log comes up to three days late.
const reach = 4 * 24 * time.Hour

// sensitiveChange is a change to a sensitive group, or to a group that was nested in one at the time.
type sensitiveChange struct {
	notify.Change
	sensitiveID string
	urgency     int
}

// changeFinder works out one snapshot's sensitive changes.
type changeFinder struct {
	snapshot *archive.Snapshot
	list     *watchList
	graph    *nesting.Graph
	past     *history.History // nil if the snapshot has no members, and so no changes to the nesting
	pastFrom time.Time
	paths    map[nestingQuery][]history.Access

	// found is in order of sensitive group. A change to a group that is nested in several is there once for each.
	found []sensitiveChange
}

func (w *Watch) sensitiveChanges(ctx context.Context, s *archive.Snapshot) ([]sensitiveChange, error) {
	if w.lastFound != nil && w.lastFound.snapshot.Number == s.Number {
		return w.lastFound.found, nil
	}
	changes, err := archive.ReadAll[schema.Change](ctx, s)
	if len(changes) == 0 {
		return nil, err
	}
	f := &changeFinder{snapshot: s, paths: map[nestingQuery][]history.Access{}}
	f.list, err = w.listOf(ctx, s)
	if err != nil {
		return nil, err
	}
	nested, err := f.readNesting(ctx, w.Archive.Archive, changes)
	if err != nil {
		return nil, err
	}
	names, _ := w.Policy.SensitiveLines()
	for _, c := range changes {
		if reason := f.list.reasonFor(&c, names); reason != "" {
			f.add(c.GroupID, notify.Change{Change: c, Sensitive: c.GroupEmail, Because: reason}, spanOf(c))
		}
		if nested[c.GroupID] {
			err = cmp.Or(err, f.addNested(ctx, c))
		}
	}
	slices.SortStableFunc(f.found, func(a, b sensitiveChange) int { return cmp.Compare(a.Sensitive, b.Sensitive) })
	if err := cmp.Or(err, f.namePeople(ctx), f.noteOutsiders(ctx)); err != nil {
		return nil, err
	}
	w.lastFound = &changeFinder{snapshot: s, found: f.found}
	return f.found, nil
}

func (f *changeFinder) add(sensitiveID string, c notify.Change, during history.Span) {
	c.During = during
	f.found = append(f.found, sensitiveChange{Change: c, sensitiveID: sensitiveID, urgency: urgencyOf(c.Change)})
}

func movesGroup(c schema.Change) bool {
	return c.MemberType == schema.TypeGroup && (isEntry(c) || c.Kind == schema.MemberRemoved)
}

// readNesting gives the groups that may have been nested in a sensitive one at the time of the changes.
func (f *changeFinder) readNesting(ctx context.Context, a *archive.Archive, changes []schema.Change) (map[string]bool, error) {
	withMembers, err := f.snapshot.LastWith(ctx, archive.Members)
	if err != nil {
		return nil, err
	}
	f.graph, _, err = nesting.Read(ctx, withMembers)
	if err != nil {
		return nil, err
	}
	if withMembers != f.snapshot {
		return f.below(slices.Collect(maps.Keys(f.list.Reasons)), nil), nil
	}
	snapshots, err := f.snapshotsOf(ctx, changes)
	if err != nil {
		return nil, err
	}
	formerly := map[string][]string{}
	for c, err := range archive.RowsAcross[schema.Change](ctx, snapshots, schema.TypeGroup) {
		if err != nil {
			return nil, err
		}
		if movesGroup(c) {
			formerly[c.GroupID] = append(formerly[c.GroupID], c.MemberID)
		}
	}
	nested := f.below(slices.Collect(maps.Keys(f.list.Reasons)), formerly)
	var moved []string
	for _, c := range changes {
		if movesGroup(c) && (nested[c.GroupID] || f.list.Reasons[c.GroupID] != "") {
			moved = append(moved, c.MemberID)
		}
	}
	peopleOf := f.below(moved, formerly)
	for _, id := range moved {
		peopleOf[id] = true
	}
	f.pastFrom = snapshots[0].StartedAt
	f.past = history.Recent(a, snapshots, peopleOf)
	return nested, nil
}

// below gives the groups that are or were nested in some others. formerly has, by group, those that came or went.
func (f *changeFinder) below(queue []string, formerly map[string][]string) map[string]bool {
	below := map[string]bool{}
	for queue = slices.Clone(queue); len(queue) > 0; queue = queue[1:] {
		children := slices.Clone(formerly[queue[0]])
		for _, m := range f.graph.Direct(queue[0]) {
			if child := f.graph.Child(&m); child != nil {
				children = append(children, child.GroupID)
			}
		}
		for _, id := range children {
			if id != "" && !below[id] {
				below[id] = true
				queue = append(queue, id)
			}
		}
	}
	return below
}

// snapshotsOf gives, oldest first, the snapshots back to one that is before all of the changes, or out of reach.
func (f *changeFinder) snapshotsOf(ctx context.Context, changes []schema.Change) ([]*archive.Snapshot, error) {
	from := f.snapshot.StartedAt
	for _, c := range changes {
		if began := spanOf(c).From; began.Before(from) {
			from = began
		}
	}
	snapshots := []*archive.Snapshot{f.snapshot}
	for s := f.snapshot; s.Number > 1 && !s.StartedAt.Before(from) && f.snapshot.StartedAt.Sub(s.StartedAt) < reach; {
		previous, err := s.Previous(ctx)
		if err != nil {
			return nil, err
		}
		snapshots = append(snapshots, previous)
		s = previous
	}
	slices.Reverse(snapshots)
	return snapshots, nil
}
