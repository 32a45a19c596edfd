package capture

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/compare"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

const membersPerPage = 200

// memberPart records the members of each group.
type memberPart struct {
	*run
	past  *past[schema.Member]
	lists *ahead[workspace.MemberList]
	out   *draft.Writer[schema.Member]
}

type memberOutcome struct {
	changes   []schema.Change
	groupGone bool
	// tracked is true if member changes tell all that a change of the count could.
	tracked bool
}

func startMembers(ctx context.Context, r *run) (*memberPart, error) {
	past, err := openPast(ctx, r, archive.Members, func(m *schema.Member) string { return m.GroupID })
	if err != nil {
		return nil, err
	}
	lists := readAhead(r.reading, memberTasks(r.plan), func(ctx context.Context, i int) (workspace.MemberList, error) {
		return r.Workspace.Members(ctx, r.plan[i].GroupID, r.plan[i].DirectMembersCount)
	})
	return &memberPart{r, past, lists, draft.NewWriter[schema.Member](ctx, r.Draft)}, nil
}

// memberTasks starts some large groups first: their pages come one after another,
// so one that started last would hold up the end of the run.
func memberTasks(plan []schema.Group) []task {
	var tasks []task
	for i := range plan {
		if plan[i].MembersState != schema.StateRead {
			tasks = append(tasks, task{i, int64(min(max(plan[i].DirectMembersCount, 0)+10, aheadBudget/2))})
		}
	}
	largest := slices.Clone(tasks)
	slices.SortStableFunc(largest, func(a, b task) int { return cmp.Compare(b.weight, a.weight) })
	var early []task
	started, room := map[int]bool{}, aheadBudget/2
	for _, t := range largest {
		if size := plan[t.index].DirectMembersCount; size > membersPerPage && size <= room {
			early, started[t.index], room = append(early, task{index: t.index}), true, room-size
		}
	}
	return append(early, slices.DeleteFunc(tasks, func(t task) bool { return started[t.index] })...)
}

// record writes a group's members and fills in its row. group is nil if it is deleted.
func (p *memberPart) record(ctx context.Context, id string, index int, group *schema.Group) (memberOutcome, error) {
	base, old, err := p.past.take(id)
	if err != nil {
		return memberOutcome{}, err
	}
	var rows []schema.Member
	switch {
	case group != nil && group.MembersState == schema.StateRead:
		rows = p.past.saved.take(id)
	case group != nil:
		rows, err = p.read(index, group, base, old)
	}
	if group == nil || errors.Is(err, workspace.ErrGone) {
		gone := memberOutcome{groupGone: true}
		if base != nil {
			gone.changes = compare.Members(*base, old, nil, base.ReadAt)
		}
		return gone, nil
	}
	if err != nil {
		p.failed(archive.Members, group, err)
		// Saved work need not carry anything: the run that goes on from it reads this group.
		if group.MembersState = schema.StateUnknown; base != nil && base.MembersState.Known() && !p.stopped {
			rows, group.MembersState, group.MembersReadAt = old, schema.StateCarried, base.MembersReadAt
		}
	}
	for i := range rows {
		m := &rows[i]
		m.Stamp, m.GroupID, m.GroupEmail, m.External = p.Draft.Stamp(), id, group.Email, p.isExternal(m)
	}
	if group.MembersState.Known() {
		countMembers(group, rows)
	}
	if err := p.out.Write(rows...); err != nil {
		return memberOutcome{}, err
	}
	return p.compare(ctx, group, base, old, rows)
}

// read returns the members as Google has them now, and sets the group's state.
func (p *memberPart) read(index int, group, base *schema.Group, old []schema.Member) ([]schema.Member, error) {
	forgetMembers(group)
	list, err := p.lists.take(index)
	if err != nil {
		return nil, err
	}
	rows := make([]schema.Member, len(list.Members))
	for i, member := range list.Members {
		rows[i] = p.seenNow(member)
	}
	// Where the group's own record is carried forward, its count is too old to vouch for the list.
	unvouched := group.ReadAt.Before(p.Draft.StartedAt)
	if list.Short || unvouched || mayBeShort(list.Count, rows, base, old) {
		kept, err := p.stillMembers(group, compare.Missing(old, rows))
		if err != nil {
			return nil, err
		}
		list.Short = list.Short || len(kept) > 0
		rows = compare.Sort(append(rows, kept...))
	}
	group.DirectMembersCount = list.Count
	group.MembersState, group.MembersReadAt = schema.StateRead, &p.Draft.StartedAt
	if list.Short {
		p.failed(archive.Members, group, errShortList)
	}
	if list.Short || unvouched {
		if group.MembersState, group.MembersReadAt = schema.StatePartial, nil; base != nil {
			group.MembersReadAt = base.MembersReadAt
		}
	}
	return compare.KeepIdentity(old, rows), nil
}

func (p *memberPart) seenNow(member workspace.Member) schema.Member {
	row := member.Record()
	row.ReadAt = p.Draft.StartedAt
	return row
}
