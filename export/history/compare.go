package history

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/schema"
)

// comparison is a roster beside a snapshot.
type comparison struct {
	*record
	*Roster
	snapshot *archive.Snapshot
	graph    *nesting.Graph
	// basis is the snapshot that a review was made from, or nil if that is not known.
	basis *archive.Snapshot
	// sent is nil unless the review was sent out by reviewer, and basis is known.
	sent *sentRows

	// These are by group, and worked out at first need.
	actual map[*identity.Identity]*actualMembers
	unread map[*identity.Identity][]string

	suggestions int
	remark      func(string)
}

// listedGroup is one group of the roster.
type listedGroup struct {
	group   *schema.Group // nil if the snapshot has none
	address string
	entries []listedMember
}

// listedMember is an entry whose names have been read.
type listedMember struct {
	*RosterEntry
	// groups and members are all whom it can mean, the likeliest first. For an approved list, that is as of the snapshot.
	groups, members []*identity.Identity
	// disputed is the same row in another file, with the opposite decision.
	disputed *RosterEntry
}

// actualMembers is the snapshot's side of a group: the direct members or, for a recursive list, the effective ones.
type actualMembers struct {
	rows   []schema.Member
	byWho  map[*identity.Identity][]*schema.Member
	unread []string // nested groups whose members are not known for sure
}

// Compare lists the differences between a roster and a snapshot that has members.
// If only is not nil, the roster's other groups are left out.
func (h *History) Compare(ctx context.Context, s *archive.Snapshot, roster *Roster, only *schema.Group) ([]Difference, error) {
	c := &comparison{
		Roster: new(*roster), snapshot: s, remark: h.remark,
		actual: map[*identity.Identity]*actualMembers{}, unread: map[*identity.Identity][]string{},
	}
	var err error
	c.graph, _, err = nesting.Read(ctx, s)
	if err != nil {
		return nil, err
	}
	c.record, err = h.recordOfRoster(ctx, c)
	if err != nil {
		return nil, err
	}
	isBasis := func(s *archive.Snapshot) bool { return s.SHA256 == roster.ManifestSHA256 }
	if i := slices.IndexFunc(c.snapshots, isBasis); i >= 0 {
		c.basis = c.snapshots[i]
	}
	groups, err := c.readEntries(only)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", roster.Name, err)
	}
	if err := c.readMembers(ctx, groups); err != nil {
		return nil, err
	}
	all, err := c.readSent(ctx, only)
	if err != nil {
		return nil, err
	}
	leftOut, err := c.leftOut(ctx, groups, only)
	if err != nil {
		return nil, err
	}
	all = append(all, leftOut...)
	mayLackGroups := c.GroupIDs != nil || c.ByReviewer != nil
	if len(groups) == 0 && only != nil && (c.basis == nil || mayLackGroups && len(all) == 0) {
		return nil, fmt.Errorf("%s has no rows for %s. Leave out --group to compare the groups that it names",
			roster.Name, only.Email)
	}
	for _, file := range c.UnreadFiles {
		all = append(all, Difference{Kind: kindUnknown, File: file.Name, Detail: "the file could not be read: " + file.Reason})
	}
	for _, key := range slices.Sorted(maps.Keys(groups)) {
		differences, err := c.compareGroup(groups[key])
		if err != nil {
			return nil, fmt.Errorf("%s: %w", roster.Name, err)
		}
		for _, d := range differences {
			d.GroupEmail = cmp.Or(d.GroupEmail, groups[key].address)
			all = append(all, d)
		}
	}
	for i := range all {
		all[i].Stamp = s.Stamp()
		if c.ByReviewer == nil {
			all[i].SuggestedReviewer = "" // nothing says that the row was sent to them
		}
	}
	slices.SortStableFunc(all, func(a, b Difference) int {
		return cmp.Or(cmp.Compare(a.GroupEmail, b.GroupEmail), cmp.Compare(a.MemberEmail, b.MemberEmail))
	})
	return all, nil
}

func (c *comparison) readMembers(ctx context.Context, groups map[string]*listedGroup) error {
	ids := map[string]bool{}
	for _, g := range groups {
		for _, e := range g.entries {
			for _, group := range e.groups {
				ids[group.ID] = true
			}
		}
	}
	if c.IsRecursive {
		ids = c.graph.Below(slices.Collect(maps.Keys(ids))...)
	}
	return c.graph.AddMembersOf(ctx, ids)
}

func (c *comparison) actualOf(group *identity.Identity) *actualMembers {
	if known := c.actual[group]; known != nil {
		return known
	}
	actual := &actualMembers{rows: c.graph.Direct(group.ID), byWho: map[*identity.Identity][]*schema.Member{}}
	if c.IsRecursive {
		actual.rows = nil
		for m := range c.graph.Members(group.ID) {
			actual.rows = append(actual.rows, m.Member)
			if inner := c.graph.Child(&m.Member); inner != nil && inner.MembersState != schema.StateRead {
				actual.unread = append(actual.unread, inner.Email)
			}
		}
	}
	for i := range actual.rows {
		who := c.whoIs(&actual.rows[i])
		actual.byWho[who] = append(actual.byWho[who], &actual.rows[i])
	}
	c.actual[group] = actual
	return actual
}

func (c *comparison) whoIs(m *schema.Member) *identity.Identity {
	return c.directory.Of(m.MemberID, m.Email, m.ReadAt)
}

// rowOf returns a member's row, or nil. Of two, it takes the one with the entry's address.
func (a *actualMembers) rowOf(e *listedMember, members ...*identity.Identity) *schema.Member {
	for _, who := range members {
		if rows := a.byWho[who]; len(rows) > 0 {
			return rows[max(0, slices.IndexFunc(rows, func(m *schema.Member) bool { return m.Email == e.Member }))]
		}
	}
	return nil
}

func (c *comparison) compareGroup(g *listedGroup) (differences []Difference, err error) {
	first := g.entries[0]
	aboutGroup := func(kind, member, detail string) Difference {
		return Difference{Kind: kind, MemberEmail: member, Detail: detail,
			Line: &first.Line, File: first.File, SuggestedReviewer: first.SuggestedReviewer}
	}
	actual := &actualMembers{}
	if g.group != nil {
		actual = c.actualOf(first.groups[0])
	}
	// A stale list cannot prove that the group matches, nor that a removal was made.
	if g.group != nil && g.group.MembersState != schema.StateRead {
		differences = append(differences,
			aboutGroup(kindUnknown, "", "the group's members could not be read whole for this snapshot"))
		if !g.group.MembersState.Known() && !c.IsReview {
			return differences, nil
		}
	}
	for _, inner := range actual.unread {
		differences = append(differences,
			aboutGroup(kindUnknown, inner, "the members of this nested group could not be read whole for this snapshot"))
	}
	entries, err := c.distinct(g, actual)
	if err != nil {
		return nil, err
	}
	if c.IsReview {
		for _, e := range entries {
			differences = append(differences, c.followUp(e, actual)...)
		}
		return differences, nil
	}
	differences = append(differences, c.compareList(entries, actual)...)
	if g.group != nil {
		return differences, nil
	}
	if len(differences) == 0 {
		differences = []Difference{aboutGroup(kindMissing, "", "")}
	}
	for i := range differences {
		differences[i].Detail = "the snapshot has no such group"
	}
	return differences, nil
}

// distinct gives one entry for each member. Someone can be listed at several levels, and only the direct row has their role.
func (c *comparison) distinct(g *listedGroup, actual *actualMembers) (entries []*listedMember, err error) {
	type member struct {
		who         *identity.Identity
		name, group string
	}
	listed := map[member]*listedMember{}
	for _, isIndirect := range []bool{false, true} {
		for i := range g.entries {
			e := &g.entries[i]
			if e.IsIndirect != isIndirect || e.name() == "" {
				continue
			}
			key := member{name: e.difference(actual.rowOf(e, e.members...)).MemberEmail}
			if len(e.members) > 0 {
				key.who = e.members[0]
			}
			if len(e.members) > 1 || len(e.groups) > 1 { // it can mean others than another entry does
				key = member{name: e.name(), group: e.Group}
			}
			switch earlier := listed[key]; {
			case earlier == nil:
				listed[key] = e
				entries = append(entries, e)
			case c.IsReview && !isIndirect && earlier.File != e.File:
				earlier.addCopy(e.RosterEntry)
			case !isIndirect && (earlier.Role != e.Role || earlier.Decision != e.Decision):
				return nil, fmt.Errorf("%s and %s say different things of %s in %s. Keep one",
					earlier.where(), e.where(), e.name(), g.address)
			}
		}
	}
	return entries, nil
}

// difference begins a row about an entry. actual is the member's row, or nil.
func (e *listedMember) difference(actual *schema.Member) Difference {
	d := Difference{MemberEmail: e.name(), ApprovedRole: e.Role, Line: &e.Line, File: e.File, SuggestedReviewer: e.SuggestedReviewer}
	if actual != nil {
		d.MemberEmail = MemberName(actual.MemberID, actual.Email, actual.Type)
		d.ActualRole = actual.Role
	} else if len(e.members) > 0 && e.members[0].IsGroup {
		d.MemberEmail = e.members[0].Email
	}
	return d
}

func (c *comparison) compareList(entries []*listedMember, actual *actualMembers) (differences []Difference) {
	isListed := map[*identity.Identity]bool{}
	isMatched := map[*schema.Member]bool{}
	for _, e := range entries {
		row := actual.rowOf(e, e.members...)
		d := e.difference(row)
		switch {
		case row == nil:
			d.Kind = kindMissing
			differences = append(differences, d)
			continue
		case e.Role != "" && e.Role != row.Role:
			d.Kind = kindRole
			differences = append(differences, d)
		}
		isListed[c.whoIs(row)] = true
		isMatched[row] = true
	}
	for i := range actual.rows {
		m := &actual.rows[i]
		isLeftOut := c.IsRecursive && m.Type == schema.TypeGroup || c.Roles != nil && !slices.Contains(c.Roles, m.Role)
		// A second row of someone who is approved gives them nothing more, unless it has a higher role.
		if isMatched[m] || isLeftOut || isListed[c.whoIs(m)] && m.Role == schema.RoleMember {
			continue
		}
		differences = append(differences,
			Difference{Kind: kindExtra, MemberEmail: MemberName(m.MemberID, m.Email, m.Type), ActualRole: m.Role})
	}
	return differences
}
