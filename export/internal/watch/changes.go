package watch

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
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
	nested   map[string]bool                   // the groups that may have been nested in a sensitive one at the time of the changes
	past     *history.History                  // nil if the snapshot has no members, and so no changes to the nesting
	pastFrom time.Time                         // the start of the first snapshot in past
	paths    map[nestingQuery][]history.Access // what past has answered so far

	// found has a change to a group that is nested in several sensitive ones once for each.
	found []sensitiveChange
}

// foundChanges is the sensitive changes of one snapshot.
type foundChanges struct {
	snapshot int
	changes  []sensitiveChange
}

// sensitiveChanges gives a snapshot's, in order of sensitive group. The caller must not reorder them.
func (w *Watch) sensitiveChanges(ctx context.Context, s *archive.Snapshot) ([]sensitiveChange, error) {
	if w.lastFound != nil && w.lastFound.snapshot == s.Number {
		return w.lastFound.changes, nil
	}
	changes, err := archive.ReadAll[schema.Change](ctx, s)
	if err != nil || len(changes) == 0 {
		return nil, err
	}
	list, err := w.listOf(ctx, s)
	if err != nil {
		return nil, err
	}
	f := &changeFinder{snapshot: s, list: list, paths: map[nestingQuery][]history.Access{}}
	if err := f.readNesting(ctx, w.Archive.Archive, changes); err != nil {
		return nil, err
	}
	names, _ := w.Policy.SensitiveLines()
	if err := f.find(ctx, changes, names); err != nil {
		return nil, err
	}
	w.lastFound = &foundChanges{snapshot: s.Number, changes: f.found}
	return f.found, nil
}

// find fills in found. names are the policy's sensitive_groups.
func (f *changeFinder) find(ctx context.Context, changes []schema.Change, names []audit.Line) error {
	for _, c := range changes {
		if reason := f.list.reasonFor(&c, names); reason != "" {
			f.add(c.GroupID, notify.Change{Change: c, Sensitive: c.GroupEmail, Because: reason}, spanOf(c))
		}
		if !f.nested[c.GroupID] {
			continue
		}
		if err := f.addNested(ctx, c); err != nil {
			return err
		}
	}
	slices.SortStableFunc(f.found, func(a, b sensitiveChange) int { return cmp.Compare(a.Sensitive, b.Sensitive) })
	if err := f.namePeople(ctx); err != nil {
		return err
	}
	return f.noteOutsiders(ctx)
}

func (f *changeFinder) add(sensitiveID string, c notify.Change, during history.Span) {
	c.During = during
	f.found = append(f.found, sensitiveChange{Change: c, sensitiveID: sensitiveID, urgency: urgencyOf(c.Change)})
}

func movesGroup(c schema.Change) bool {
	return c.MemberType == schema.TypeGroup && (isEntry(c) || c.Kind == schema.MemberRemoved)
}

// readNesting sets graph, nested, past and pastFrom.
func (f *changeFinder) readNesting(ctx context.Context, a *archive.Archive, changes []schema.Change) error {
	withMembers, err := f.snapshot.LastWith(ctx, archive.Members)
	if err != nil {
		return err
	}
	f.graph, _, err = nesting.Read(ctx, withMembers)
	if err != nil {
		return err
	}
	sensitive := slices.Collect(maps.Keys(f.list.Reasons))
	if withMembers != f.snapshot {
		f.nested = f.below(sensitive, nil)
		return nil
	}
	snapshots, err := f.snapshotsOf(ctx, changes)
	if err != nil {
		return err
	}
	formerly := map[string][]string{}
	for c, err := range archive.RowsAcross[schema.Change](ctx, snapshots, schema.TypeGroup) {
		if err != nil {
			return err
		}
		if movesGroup(c) {
			formerly[c.GroupID] = append(formerly[c.GroupID], c.MemberID)
		}
	}
	f.nested = f.below(sensitive, formerly)
	var moved []string
	for _, c := range changes {
		isWatched := f.nested[c.GroupID] || f.list.Reasons[c.GroupID] != ""
		if isWatched && movesGroup(c) {
			moved = append(moved, c.MemberID)
		}
	}
	peopleOf := f.below(moved, formerly)
	for _, id := range moved {
		peopleOf[id] = true
	}
	f.pastFrom = snapshots[0].StartedAt
	f.past = history.Recent(a, snapshots, peopleOf)
	return nil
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
		began := spanOf(c).From
		if began.Before(from) {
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
