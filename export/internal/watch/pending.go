package watch

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

// mostTries is how many snapshots one difference can prompt. Then the room is told of it without one.
const mostTries = 3

// pending is a difference that no snapshot has recorded yet.
type pending struct {
	difference
	SeenAt time.Time `json:"seen_at"`
	// Tries counts the snapshots since then.
	Tries  int  `json:"tries"`
	IsTold bool `json:"is_told"`
}

// changeKey is the same for a look's difference and for the snapshot's change that records it.
type changeKey struct {
	kind                        schema.ChangeKind
	group, member, field, value string
}

// keyOf gives a transient the key of its beginning, which is what a look can have seen.
func keyOf(c *schema.Change) changeKey {
	key := changeKey{kind: c.Kind, group: c.GroupID, member: cmp.Or(c.MemberEmail, c.MemberID), field: c.Field}
	switch {
	case c.Kind == schema.MemberTransient:
		key.kind = schema.MemberAdded
	case c.Kind == schema.RoleTransient:
		key.kind = schema.MemberChanged
		key.field = "role"
		key.value = c.Field
	case c.Field != "":
		key.value = cmp.Or(c.NewValue, c.OldValue)
	}
	return key
}

// dropRecorded drops the differences that some snapshots have recorded, and counts a try for the others.
func (state *lookState) dropRecorded(ctx context.Context, snapshots []*archive.Snapshot) error {
	recorded := map[changeKey]bool{}
	var groups []string
	for _, p := range state.Pending {
		recorded[keyOf(&p.Change)] = false
		groups = append(groups, p.Change.GroupID)
	}
	slices.Sort(groups)
	for change, err := range archive.RowsAcross[schema.Change](ctx, snapshots, slices.Compact(groups)...) {
		if err != nil {
			return err
		}
		if _, isPending := recorded[keyOf(&change)]; isPending {
			recorded[keyOf(&change)] = true
		}
	}
	state.Pending = slices.DeleteFunc(state.Pending, func(p pending) bool { return recorded[keyOf(&p.Change)] })
	for i := range state.Pending {
		state.Pending[i].Tries += len(snapshots)
	}
	return nil
}

// noteDifferences brings the state up to date with a look, and tells of the differences that no snapshot will record.
// It reports whether any is worth another snapshot.
func (w *Watch) noteDifferences(ctx context.Context, state *lookState, seen *lookResult) (isWorthASnapshot bool) {
	shown := state.addNew(seen.differences, w.Now())
	var kept, lost []pending
	for _, p := range state.Pending {
		_, isUnread := state.Unread[p.Change.GroupID]
		switch {
		case shown[keyOf(&p.Change)] && p.Tries < mostTries:
			isWorthASnapshot = true
			kept = append(kept, p)
		case shown[keyOf(&p.Change)]:
			if !p.IsTold {
				lost = append(lost, p)
			}
			p.IsTold = true
			kept = append(kept, p)
		case p.IsBaseline || p.IsTold: // it is gone, and there is nothing to tell
		case w.Now().Sub(p.SeenAt) < time.Hour && (p.Tries == 0 || isUnread):
			kept = append(kept, p) // a snapshot may yet record it
		default:
			lost = append(lost, p)
		}
	}
	state.Pending = kept
	w.tellUnrecorded(ctx, state, lost)
	return isWorthASnapshot
}

// addNew adds the differences that the state lacks, and gives the keys of all.
func (state *lookState) addNew(differences []difference, now time.Time) map[changeKey]bool {
	known := map[changeKey]bool{}
	for _, p := range state.Pending {
		known[keyOf(&p.Change)] = true
	}
	shown := map[changeKey]bool{}
	for _, found := range differences {
		key := keyOf(&found.Change)
		if !known[key] && !shown[key] {
			state.Pending = append(state.Pending, pending{difference: found, SeenAt: now})
		}
		shown[key] = true
	}
	return shown
}

func (w *Watch) tellUnrecorded(ctx context.Context, state *lookState, lost []pending) {
	if len(lost) == 0 {
		return
	}
	slices.SortStableFunc(lost, func(a, b pending) int { return urgencyOf(b.Change) - urgencyOf(a.Change) })
	var notes, groups []string
	for _, p := range lost {
		notes = append(notes, p.String())
		groups = append(groups, p.Change.GroupEmail)
	}
	const title = "a look saw changes that no snapshot has recorded"
	w.Logger.Warn(title+": "+someOf(notes), "event", "sensitive_unrecorded", "groups", distinct(groups))
	w.tell(ctx, state.Snapshot, nameFor("seen", notes), title, notes)
}

// nameFor gives a message the same name if a run that died has owed it already.
func nameFor(kind string, notes []string) string {
	var sum checksum
	sum.add(notes...)
	return fmt.Sprintf("%s-%016x", kind, uint64(sum))
}

func (p pending) String() string {
	c := p.Change
	what := strings.ReplaceAll(string(c.Kind), "_", " ") + ": " +
		strings.TrimSpace(history.MemberName(c.MemberID, c.MemberEmail, c.MemberType)+" ("+history.Detail(c)+")")
	if c.Kind == "" {
		what = "looks can read its " + c.Field + " and snapshots cannot"
	}
	return fmt.Sprintf("%s, %s, first seen %s", c.GroupEmail, what, history.FormatTime(p.SeenAt))
}
