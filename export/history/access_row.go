package history

import (
	"cmp"
	"slices"

	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

func (q *question) certainty(s stretch) Certainty {
	switch {
	case s.certain.overlaps(q.asked.clip(interval{q.times[q.first], never})):
		return Certain
	case s.certain.overlaps(q.asked):
		return Inferred
	}
	return Possible
}

// describe turns the joined paths of one member into a row of the answer.
func (q *question) describe(group *groupRecord, member *identity.Identity, row joinedPaths) Access {
	start := max(row.outer.from, min(row.inner.from, row.outer.to))
	if start == always {
		start = min(row.firstProof, row.inner.to)
	}
	a := Access{
		GroupID: group.ID, GroupEmail: group.Email, MemberID: member.ID, MemberEmail: member.Email, MemberType: member.Type,
		StartEarliest: timeOf(row.outer.from), StartLatest: timeOf(start),
		EndEarliest: timeOf(max(row.inner.to, row.outer.from)), EndLatest: timeOf(row.outer.to),
		AddedBy: row.addedBy, RemovedBy: row.removedBy, Certainty: q.certainty(row.stretch),
		Role: schema.RoleMember, Via: []string{}, certain: row.certain.intersect(interval{q.begins, never}),
		folded: member.IsGroup && q.isFolded(q.byGroup[member]),
	}
	// The path that is shown is the shortest of those that bear out the row's certainty.
	paths := slices.DeleteFunc(slices.Clone(row.paths), func(p path) bool { return !p.outer.overlaps(q.asked) })
	rank := func(p path) int {
		return slices.Index([]Certainty{Certain, Inferred, Possible}, q.certainty(p.stretch))
	}
	slices.SortStableFunc(paths, func(x, y path) int {
		return cmp.Or(rank(x)-rank(y), len(x.via)-len(y.via), cmp.Compare(y.outer.to, x.outer.to))
	})
	var roles []string
	if shown := paths[0]; len(shown.via) > 0 {
		for _, nested := range shown.via {
			a.Via = append(a.Via, nested.String())
		}
	} else {
		roles = shown.last.rolesIn(shown.stretch, q.asked)
		a.Role = ""
	}
	if len(roles) > 0 {
		a.Role = roles[len(roles)-1]
	}
	a.Note = q.note(group, row, paths, roles)
	return a
}
