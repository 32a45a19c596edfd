package history

import (
	"context"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// readStates finds the groups whose members a snapshot could not read whole. It opens only the
// snapshots that had such a problem, and of a run of those with the same problems only the first.
func (r *record) readStates(ctx context.Context) error {
	snapshots := r.snapshots
	r.everUnread = map[string]bool{}
	unread := make([]map[string]schema.ReadState, len(snapshots))
	var needed []*archive.Snapshot
	var previous []archive.Problem
	for i, s := range snapshots {
		problems := slices.DeleteFunc(slices.Clone(s.Problems), func(p archive.Problem) bool {
			return !s.Has(archive.Members) || p.Part != archive.Members && p.Part != archive.Groups
		})
		namesGroups := !slices.ContainsFunc(problems, func(p archive.Problem) bool { return p.GroupID == "" })
		switch {
		case len(problems) == 0:
		case namesGroups && slices.Equal(problems, previous):
			unread[i] = unread[i-1]
		default:
			unread[i] = map[string]schema.ReadState{}
			needed = append(needed, s)
		}
		previous = problems
	}
	states := []string{string(schema.StatePartial), string(schema.StateCarried), string(schema.StateUnknown)}
	for g, err := range archive.RowsAcross[schema.Group](ctx, needed, states...) {
		if err != nil {
			return err
		}
		i := g.Snapshot - snapshots[0].Number
		if g.MembersState != schema.StateRead && i >= 0 && i < len(unread) && unread[i] != nil {
			unread[i][g.GroupID] = g.MembersState
			r.everUnread[g.GroupID] = true
		}
	}
	r.unread = unread
	return nil
}

// readFirstShortLists reads who was on a group's first list, if that was short. Those who
// turned up later have no change that says so, since they may have been there all along.
func (r *record) readFirstShortLists(ctx context.Context) error {
	short := map[int][]string{}
	for _, group := range r.groups {
		i := r.first
		for i < len(r.snapshots) && !r.couldSee(group, i, seenIn) {
			i++
		}
		if i < len(r.snapshots) && r.stateOf(group, i) == schema.StatePartial {
			short[i] = append(short[i], group.ID)
			group.firstShortList = map[*identity.Identity]bool{}
		}
	}
	for i, ids := range short {
		for m, err := range archive.Rows[schema.Member](ctx, r.snapshots[i], ids...) {
			if err != nil {
				return err
			}
			if slices.Contains(ids, m.GroupID) {
				group := r.byGroup[r.directory.Of(m.GroupID, m.GroupEmail, m.ReadAt)]
				group.firstShortList[r.directory.Of(m.MemberID, m.Email, m.ReadAt)] = true
			}
		}
	}
	return nil
}
