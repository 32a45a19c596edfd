package history

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/auditlog"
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
	return &question{record: r, groups: groups, asked: asked, direct: direct, nestedMemberships: map[*groupRecord][]*membership{}}
}

// narrow keeps the groups that a query names, of those in its scope.
func (q *question) narrow(query Query, groups named) {
	q.scope = query.Scope
	q.groups = slices.DeleteFunc(slices.Clone(q.groups), func(group *groupRecord) bool {
		return !q.scope.has(group) || query.Group != "" && !groups.Has(group.Identity)
	})
	if query.FoldLarge {
		q.folded = map[*groupRecord]bool{}
	}
}

// about narrows the question to some people or groups, and to the whole organisation while it has one of them.
func (q *question) about(people named) *question {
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
	return q
}

// organisation gives the whole organisation as a member. It has an identity only if it ever was one.
func (r *record) organisation() []*identity.Identity {
	if r.customers == nil {
		r.customers = []*identity.Identity{}
		for _, who := range r.directory.All() {
			if who.Type == schema.TypeCustomer {
				r.customers = append(r.customers, who)
			}
		}
	}
	return r.customers
}

// staff gives those of the named who have an account in the organisation, and so are in all that it is in. Without a
// list of accounts, an inside address that the record has never seen is taken to be one.
func (n named) staff(latest *archive.Snapshot) []*identity.Identity {
	if _, hasAccounts := latest.Parts[archive.Users]; len(n.Who) == 0 && !hasAccounts && n.directory.IsInside(n.name) {
		return []*identity.Identity{{}}
	}
	hasStored := slices.ContainsFunc(n.Who, (*identity.Identity).IsStored)
	return slices.DeleteFunc(slices.Clone(n.Who), func(who *identity.Identity) bool {
		isOnlyMentioned := hasStored && !who.IsStored() && who.GoneBy.IsZero()
		return who.Type != schema.TypeUser || who.External || isOnlyMentioned
	})
}

// lacksAccount is true if a snapshot listed the accounts without them, and nothing says when theirs went, if they had one.
func lacksAccount(who *identity.Identity, s *archive.Snapshot) bool {
	return who.Account == nil && who.GoneBy.IsZero() && s.ListedAt[archive.Users].Equal(s.StartedAt)
}

// livesOf gives the times in which the people's accounts existed.
func (r *record) livesOf(people named) (lives []stretch) {
	for _, who := range people.staff(r.latest()) {
		life := stretch{outer: interval{always, never}, inner: interval{always, never}}
		if account := who.Account; account != nil && account.CreatedAt != nil && account.CreatedAt.UnixNano() > r.begins {
			life.outer.from = account.CreatedAt.UnixNano()
			life.inner.from = life.outer.from
		}
		if !who.GoneBy.IsZero() {
			life.outer.to = who.GoneBy.UnixNano()
			life.inner.to = min(who.GoneAfter.UnixNano()+1, life.outer.to)
		}
		for _, a := range r.log.About(who) {
			if a.Kind == auditlog.Deleted && a.At.Equal(who.GoneBy) {
				life.removedBy = a.Actor
			}
		}
		if !lacksAccount(who, r.latest()) {
			life.certain = intervals{life.inner}
		}
		lives = append(lives, life)
	}
	return lives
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

func (q *question) certainty(s stretch) Certainty {
	switch {
	case s.certain.overlaps(q.asked.clip(interval{q.times[q.first], never})):
		return Certain
	case s.certain.overlaps(q.asked):
		return Inferred
	}
	return Possible
}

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
