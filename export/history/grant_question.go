package history

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/internal/identity"
)

// ErrNoGrants marks the error for a question about a role in a time before grants were collected.
var ErrNoGrants = errors.New("no grants are known")

// grantQuestion is a question about who held some grants.
type grantQuestion struct {
	*question
	role, resource string // as typed; either can be empty
	all            []*grantHistory
	chosen         []*grantHistory
	// through is nil, or has the groups of which a path must pass one.
	through map[*groupRecord]bool
}

// askOfGrants turns a question about groups into one about their grants, and narrows the answer's time to theirs.
func (q *question) askOfGrants(ctx context.Context, query Query, answer *Answer) (*grantQuestion, error) {
	begins := never
	for _, source := range grantSources {
		begins = min(begins, q.grantsKnownFrom(source))
	}
	if begins == never {
		return nil, fmt.Errorf("%w: no snapshot has them. Export with --collect members,roles, and add iam for Cloud IAM",
			ErrNoGrants)
	}
	answer.Begins = *timeOf(max(begins, q.begins))
	q.asked = q.asked.clip(interval{begins, never})
	if q.asked.isEmpty() {
		return nil, fmt.Errorf("%w for %s: they were first collected %s", ErrNoGrants, query.During, FormatTime(answer.Begins))
	}
	all, err := q.readGrantHistories(ctx)
	if err != nil {
		return nil, err
	}
	ofGrants := &grantQuestion{question: q, role: strings.TrimSpace(query.Role), resource: strings.TrimSpace(query.Resource)}
	ofGrants.all = slices.DeleteFunc(all, func(g *grantHistory) bool { return !query.Scope.has(g.group) })
	ofGrants.choose(query.Group != "")
	return ofGrants, nil
}

// choose picks the grants that are asked about, and makes their holders the question's groups.
func (q *grantQuestion) choose(isNarrowed bool) {
	var mayHold map[*groupRecord]bool
	if isNarrowed {
		q.through = setOf(q.groups)
		mayHold = q.through
		if !q.direct {
			mayHold = setOf(slices.Collect(q.above(q.groups...)))
		}
	}
	hasRole := rolesLike(q.role)
	hasResource := resourcesLike(q.resource)
	q.groups = nil
	for _, g := range q.all {
		if hasRole(g.role) && hasResource(g.resource) && q.mayHaveHeld(g) && (!isNarrowed || mayHold[g.group]) {
			q.chosen = append(q.chosen, g)
			q.groups = append(q.groups, g.group)
		}
	}
	q.groups = slices.Compact(q.groups)
}

// rolesLike also lets owner stand for roles/owner.
func rolesLike(typed string) func(role string) bool {
	pattern := identity.NewPattern(typed)
	return func(role string) bool {
		if typed == "" || pattern.MatchesRole(role) {
			return true
		}
		return strings.Contains(role, "roles/") && pattern.Matches(lastSegment(role))
	}
}

func resourcesLike(typed string) func(resource string) bool {
	pattern := identity.NewPattern("*" + typed + "*")
	return func(resource string) bool { return pattern.Matches(resource) }
}

// askedOf is the part of the time asked about in which anything is known of a grant's source.
func (q *grantQuestion) askedOf(g *grantHistory) interval {
	return q.asked.clip(interval{g.knownFrom, never})
}

func (q *grantQuestion) mayHaveHeld(g *grantHistory) bool {
	return slices.ContainsFunc(g.stretches, func(s stretch) bool { return s.outer.overlaps(q.askedOf(g)) })
}

// rows streams the answer grant by grant. A group's grants mostly came and went together, and then share their rows.
func (q *grantQuestion) rows() iter.Seq[Access] {
	return func(yield func(Access) bool) {
		var previous *grantHistory
		var paths map[*identity.Identity][]path
		var rows []Access
		for _, g := range q.chosen {
			if previous == nil || g.group != previous.group {
				paths = q.pathsToHolder(g.group)
			}
			if previous == nil || !g.heldLike(previous) {
				rows = q.holdersOf(g, paths)
			}
			previous = g
			for _, row := range rows {
				if !yield(g.label(row)) {
					return
				}
			}
		}
	}
}

func (g *grantHistory) heldLike(other *grantHistory) bool {
	isSame := func(a, b stretch) bool {
		return a.outer == b.outer && a.inner == b.inner && a.firstProof == b.firstProof && slices.Equal(a.certain, b.certain)
	}
	return g.group == other.group && g.source == other.source && slices.EqualFunc(g.stretches, other.stretches, isSame)
}

func (g *grantHistory) label(row Access) Access {
	row.GrantRole = g.role
	row.GrantResource = g.resource
	if g.condition != "" {
		row.Note = joinNotes("only if "+g.condition, row.Note)
	}
	return row
}

// pathsToHolder finds the paths into a group that holds a grant, of those that pass a group that was asked about.
func (q *grantQuestion) pathsToHolder(holder *groupRecord) map[*identity.Identity][]path {
	paths := q.pathsInto(holder)
	if q.through == nil || q.through[holder] {
		return paths
	}
	var starts []path
	for _, group := range q.record.groups {
		if q.through[group] {
			starts = append(starts, paths[group.Identity]...)
		}
	}
	return q.pathsFrom(holder, starts)
}

// holdersOf adds the grant to each path into its group.
func (q *grantQuestion) holdersOf(g *grantHistory, paths map[*identity.Identity][]path) (rows []Access) {
	for member, own := range q.eachMember(paths) {
		for _, row := range join(during(own, g.stretches)) {
			if !row.outer.overlaps(q.askedOf(g)) {
				continue
			}
			access := q.describe(g.group, member, row)
			if access.AddedBy == "" {
				access.Note = joinNotes(access.Note, noteOfWhoAdded(own, row))
			}
			rows = append(rows, access)
		}
	}
	return rows
}

// noteOfWhoAdded names who let a member into the group, for a row that began with the grant and so has no actor of its own.
func noteOfWhoAdded(paths []path, row joinedPaths) string {
	for _, inGroup := range join(paths) {
		if inGroup.addedBy != "" && inGroup.outer.overlaps(row.outer) {
			return "let into the group by " + inGroup.addedBy
		}
	}
	return ""
}
