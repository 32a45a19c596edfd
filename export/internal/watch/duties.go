package watch

import (
	"context"
	"fmt"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/internal/stream"
	"github.com/groupsnap/groupsnap/schema"
)

// DutyGaps says why a snapshot cannot show that duties are kept apart.
type DutyGaps struct {
	// Unmatched words the lines to correct, and Unread what could not be read.
	Unmatched []string `json:"unmatched"`
	Unread    []string `json:"unread"`
}

// DutyGaps gives those of a snapshot, and writes nothing.
func (w *Watch) DutyGaps(ctx context.Context, s *archive.Snapshot) (DutyGaps, error) {
	l, err := w.listOf(ctx, s)
	if err != nil {
		return DutyGaps{}, err
	}
	return l.Duties, nil
}

// CheckRules is audit.Check, but conflicting-duties is also not checked if one of its lines may mean the wrong group.
// The rules cannot see that, since only the lists remember which group had an address before.
// It writes nothing, and the snapshot need not be committed.
func (w *Watch) CheckRules(
	ctx context.Context, s *archive.Snapshot, visit func(schema.Finding) error,
) (notChecked []string, err error) {
	notChecked, err = audit.Check(ctx, s, w.Policy, visit)
	if err != nil {
		return nil, err
	}
	if !slices.Contains(notChecked, audit.ConflictingDuties) && w.doubtsDuties(ctx, s) {
		notChecked = append(notChecked, audit.ConflictingDuties)
	}
	return notChecked, nil
}

func (w *Watch) doubtsDuties(ctx context.Context, s *archive.Snapshot) bool {
	if len(w.Policy.DutyGroupLines()) == 0 {
		return false
	}
	l, err := w.buildList(ctx, s) // not listOf, which would keep it: another run may commit this number
	if err != nil {
		w.warnOfDuties(s, err.Error())
		return true
	}
	return len(l.Duties.Unmatched) > 0
}

func (w *Watch) warnOfDuties(s *archive.Snapshot, cause string) {
	w.Logger.Warn("conflicting duties could go unseen: "+cause, "event", "duties_unchecked", "snapshot", s.Number)
}

// recallDuties takes in the changes of the recent snapshots before these, which run from newest to oldest. It is for
// when no list is left to say what the lines have meant: an earlier policy may have had the same lines.
func (c *chooser) recallDuties(ctx context.Context, since []*archive.Snapshot) error {
	if len(c.duties) == 0 {
		return nil
	}
	var older []*archive.Snapshot
	at := since[len(since)-1]
	for at.Number > 1 && len(since)+len(older) < maxSnapshotsBack {
		previous, err := at.Previous(ctx)
		if err != nil {
			return err
		}
		older = append(older, previous)
		at = previous
	}
	changes := archive.RowsAcross[schema.Change](ctx, older, nameChanges...)
	return stream.Visit(changes, func(change *schema.Change) { c.addChange(change, c.duties) })
}

// addDutyGaps takes the lines of separation_of_duties that name one group each.
func (w *Watch) addDutyGaps(
	ctx context.Context, s *archive.Snapshot, l *watchList, names []audit.Line, groups identity.Groups,
) error {
	unmatched, unread, err := w.Policy.DutyGaps(ctx, s)
	if err != nil {
		return err
	}
	first := len(l.Unmatched)
	l.addUnmatched(unmatched, false)
	for _, line := range names {
		l.addIfReused(line, groups)
	}
	for _, line := range l.Unmatched[first:] {
		l.Duties.Unmatched = append(l.Duties.Unmatched, line.Text)
	}
	l.Duties.Unread = unread
	return nil
}

// addIfReused names a line whose address has passed from one group to another. Only the user knows which has the duty.
func (l *watchList) addIfReused(line audit.Line, groups identity.Groups) {
	holder := groups.Find(line.Text)
	if holder == nil {
		return
	}
	l.Matched.add(line, holder.GroupID)
	for _, id := range l.Matched[identity.Fold(line.Text)] {
		former := groups.Find(id)
		if former == nil || former == holder {
			continue
		}
		l.Unmatched = append(l.Unmatched, unmatchedLine{
			ID: line.Key + " " + line.Text + " " + id,
			Text: fmt.Sprintf("the policy's %s no longer matches the group that is now %s, since another has the address. "+
				"Write %s for that group, or %s for the new one", line, former.Email, former.GroupID, holder.GroupID),
		})
		return
	}
}
