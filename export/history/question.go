package history

import (
	"iter"
	"maps"
	"slices"

	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// question is a Query whose names have been read.
type question struct {
	*record
	groups []*groupRecord
	asked  interval
	direct bool

	// people is nil for everyone. If it is not, toward has the members of each group that lead to them.
	people []*identity.Identity
	toward map[*groupRecord][]*identity.Identity
	lives  []stretch // when the whole organisation had one of the people in it

	scope  *Scope
	folded map[*groupRecord]bool // nil unless large groups are folded

	nestedMemberships map[*groupRecord][]*membership
}

func (r *record) ask(groups []*groupRecord, asked interval, direct bool) *question {
	return &question{
		record: r, groups: groups, asked: asked, direct: direct,
		nestedMemberships: map[*groupRecord][]*membership{},
	}
}

// narrowToGroups keeps the groups that a query names, of those in its scope.
func (q *question) narrowToGroups(query Query, groups named) {
	q.scope = query.Scope
	q.groups = slices.DeleteFunc(slices.Clone(q.groups), func(group *groupRecord) bool {
		return !q.scope.has(group) || query.Group != "" && !groups.Has(group.Identity)
	})
	if query.FoldLarge {
		q.folded = map[*groupRecord]bool{}
	}
}

// narrowToPeople narrows the question to some people or groups, and to the whole organisation while it has one of them.
func (q *question) narrowToPeople(people named) {
	q.people = append([]*identity.Identity{}, people.Who...)
	if !q.direct {
		q.lives = q.livesOf(people)
	}
	if len(q.lives) > 0 {
		q.people = append(q.people, q.organisation()...)
	}
	q.toward = map[*groupRecord][]*identity.Identity{}
	queued := map[*identity.Identity]bool{}
	for queue := slices.Clone(q.people); len(queue) > 0; queue = queue[1:] {
		member := queue[0]
		if queued[member] {
			continue
		}
		queued[member] = true
		for _, group := range q.groupsOf[member.Number] {
			q.toward[group] = append(q.toward[group], member)
			if !q.direct {
				queue = append(queue, group.Identity)
			}
		}
	}
}

// memberships gives those to follow from a group, in order of address. Only those of a nested group are kept for later.
func (q *question) memberships(group *groupRecord) []*membership {
	if memberships, isKept := q.nestedMemberships[group]; isKept {
		return memberships
	}
	members := group.members
	if q.people != nil {
		members = q.toward[group]
	}
	var memberships []*membership
	for _, member := range slices.SortedFunc(slices.Values(members), identity.Compare) {
		memberships = append(memberships, q.directMemberships(group, member)...)
	}
	if !q.direct && len(q.groupsOf[group.Number]) > 0 {
		q.nestedMemberships[group] = memberships
	}
	return memberships
}

// rows streams the answer group by group. It holds one group's paths at a time.
func (q *question) rows() iter.Seq[Access] {
	return func(yield func(Access) bool) {
		for _, group := range q.groups {
			if len(group.members) == 0 || q.people != nil && len(q.toward[group]) == 0 {
				continue
			}
			for member, paths := range q.eachMember(q.pathsInto(group)) {
				for _, row := range join(paths) {
					if row.outer.overlaps(q.asked) && !yield(q.describe(group, member, row)) {
						return
					}
				}
			}
		}
	}
}

// eachMember gives the paths of each member who is asked about, in order of address. Those of the
// whole organisation are cut down to the times in which it had one of the people.
func (q *question) eachMember(paths map[*identity.Identity][]path) iter.Seq2[*identity.Identity, []path] {
	return func(yield func(*identity.Identity, []path) bool) {
		for _, member := range slices.SortedFunc(maps.Keys(paths), identity.Compare) {
			if q.people != nil && !slices.Contains(q.people, member) {
				continue
			}
			own := paths[member]
			if member.Type == schema.TypeCustomer && len(q.lives) > 0 {
				own = during(own, q.lives)
			}
			if !yield(member, own) {
				return
			}
		}
	}
}
