package capture

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/compare"
	"github.com/groupsnap/groupsnap/export/internal/decide"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/gather"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// memberPart records the members of each group.
type memberPart struct {
	Job
	*storedPart[schema.Member]
	tenant *tenant
	rec    *recorder
	lists  *gather.Ahead[gather.MemberList]
	out    *draft.Writer[schema.Member]
}

func startMembers(ctx context.Context, job Job, t *tenant, rec *recorder) error {
	stored, err := openStoredPart(ctx, job, archive.Members, func(m *schema.Member) string { return m.GroupID })
	if err != nil {
		return err
	}
	lists := gather.ReadAhead(job.reading, memberTasks(t.groups),
		func(ctx context.Context, i int) (gather.MemberList, error) {
			return gather.ListMembers(ctx, job.Workspace, t.groups[i].GroupID)
		})
	out := draft.NewWriter[schema.Member](ctx, job.Draft)
	t.parts = append(t.parts, &memberPart{Job: job, storedPart: stored, tenant: t, rec: rec, lists: lists, out: out})
	return nil
}

// memberTasks starts some large groups first: their pages come one after another,
// so one that started last would hold up the end of the run.
func memberTasks(groups []schema.Group) []gather.Task {
	var tasks []gather.Task
	for i := range groups {
		if groups[i].MembersState != schema.StateRead {
			rows := max(groups[i].DirectMembersCount, 0) + 10 // an empty group takes room too
			tasks = append(tasks, gather.Task{Index: i, Weight: int64(min(rows, gather.Budget/2))})
		}
	}
	largest := slices.Clone(tasks)
	slices.SortStableFunc(largest, func(a, b gather.Task) int { return cmp.Compare(b.Weight, a.Weight) })
	var early []gather.Task
	started := map[int]bool{}
	room := gather.Budget / 2
	for _, t := range largest {
		size := groups[t.Index].DirectMembersCount
		if size > workspace.PageSize && size <= room {
			early = append(early, gather.Task{Index: t.Index})
			started[t.Index] = true
			room -= size
		}
	}
	rest := slices.DeleteFunc(tasks, func(t gather.Task) bool { return started[t.Index] })
	return append(early, rest...)
}

func (p *memberPart) begin(e *entry) (step, error) {
	base, old, saved, err := p.take(e)
	e.rows += len(old) + len(saved)
	known := decide.KnownOf(base, old)
	if e.now != nil && p.startedEmpty(e.now) {
		known.Tracked = true
	}
	verdict := decide.Verdict{Rows: saved, State: schema.StateRead} // it stands if saved work has read the group
	return step{
		gather: func() {
			if e.now != nil && e.now.MembersState != schema.StateRead {
				verdict = p.gather(e, known)
			}
		},
		write: func(ctx context.Context) error {
			if e.now != nil {
				return p.write(ctx, e, base, known, verdict)
			}
			if base != nil {
				e.changes = append(e.changes, compare.Members(*base, old, nil, base.ReadAt)...)
			}
			return nil
		},
	}, err
}

// startedEmpty is true of a group that was created while members were collected.
func (p *memberPart) startedEmpty(group *schema.Group) bool {
	return group.FirstSnapshot > 1 && group.FirstSnapshot >= p.Draft.Parts[archive.Members].First
}

func (p *memberPart) gather(e *entry, known decide.Known) decide.Verdict {
	if e.skipped {
		return decide.Verdict{Problem: p.reading.Err()}
	}
	first := decide.Reading{Count: e.now.DirectMembersCount, StaleCount: e.now.ReadAt.Before(p.Draft.StartedAt)}
	list, err := p.lists.Take(e.index)
	verdict, count := gather.Members(p.reading, p.Workspace, e.id, known, first, list, err)
	// Where the count itself could be recorded as a change, a fresh one needs the list as its witness.
	if known.Tracked || verdict.State == schema.StateRead {
		e.now.DirectMembersCount = count
	}
	return verdict
}

// write stores a group's members, and fills in its row and changes. base is its row in the last snapshot with members.
func (p *memberPart) write(
	ctx context.Context, e *entry, base *schema.Group, known decide.Known, verdict decide.Verdict,
) error {
	group := e.now
	rows := verdict.Rows
	if verdict.Problem != nil {
		p.rec.addProblem(archive.Members, group, verdict.Problem)
	}
	forgetMembers(group)
	group.MembersState = cmp.Or(verdict.State, schema.StateUnknown)
	if base != nil {
		group.MembersReadAt = base.MembersReadAt
	}
	switch {
	case verdict.State == schema.StateRead:
		group.MembersReadAt = &p.Draft.StartedAt
	case verdict.State == "" && base != nil && base.MembersState.Known() && !p.rec.stopped:
		// Saved work need not carry anything: the run that goes on from it reads this group.
		rows = known.Rows
		group.MembersState = schema.StateCarried
	}
	for i := range rows {
		m := &rows[i]
		m.Stamp = p.Draft.Stamp()
		m.GroupID = e.id
		m.GroupEmail = group.Email
		m.External = p.tenant.isExternal(m)
		m.Role = cmp.Or(m.Role, schema.RoleMember)
		m.ReadAt = cmp.Or(m.ReadAt, p.Draft.StartedAt)
	}
	if group.MembersState.Known() {
		countMembers(group, rows)
	}
	e.membersCompared = known.Tracked
	if e.membersCompared && verdict.State != "" && !p.rec.stopped {
		since, err := p.absentAt(ctx, group, base)
		if err != nil {
			return err
		}
		changes := compare.Members(*group, known.Rows, rows, since)
		wasNeverWhole := !p.startedEmpty(group) && base.MembersReadAt == nil
		if wasNeverWhole && decide.HidesFewer(known, group.DirectMembersCount, rows) {
			e.membersCompared = false
			changes = slices.DeleteFunc(changes, func(c schema.Change) bool { return c.Kind == schema.MemberAdded })
		}
		e.changes = append(e.changes, changes...)
	}
	return p.out.Write(rows...)
}

// absentAt is the last time at which a member that is new was known to be absent.
func (p *memberPart) absentAt(ctx context.Context, group, base *schema.Group) (time.Time, error) {
	switch {
	case base != nil && base.MembersReadAt != nil:
		return *base.MembersReadAt, nil
	case group.FirstSnapshot == p.Draft.Number:
		return p.tenant.earlier.absentAt(ctx, archive.Groups, group.GroupID)
	}
	// No list was ever whole, so all that is known is when the group did not exist yet.
	beforeCreation, err := p.Archive.Snapshot(ctx, max(1, group.FirstSnapshot-1))
	if err != nil {
		return time.Time{}, err
	}
	earlier := pastSnapshots{beforeCreation}
	return earlier.absentAt(ctx, archive.Groups, group.GroupID)
}

func countMembers(group *schema.Group, rows []schema.Member) {
	var owners, managers, external int
	for i := range rows {
		switch rows[i].Role {
		case schema.RoleOwner:
			owners++
		case schema.RoleManager:
			managers++
		}
		if rows[i].External {
			external++
		}
	}
	group.MembersCount = new(len(rows))
	group.ExternalCount = &external
	group.OwnersCount = &owners
	group.ManagersCount = &managers
	group.CountMismatch = new(!decide.CountFits(group.DirectMembersCount, rows))
}

func forgetMembers(g *schema.Group) {
	g.MembersState = ""
	g.MembersReadAt = nil
	g.CountMismatch = nil
	g.MembersCount = nil
	g.OwnersCount = nil
	g.ManagersCount = nil
	g.ExternalCount = nil
}
