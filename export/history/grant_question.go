package history

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"path"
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
	all            []*grantLink
	chosen         []*grantLink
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
	all, err := q.readGrantLinks(ctx)
	if err != nil {
		return nil, err
	}
	g := &grantQuestion{question: q, role: strings.TrimSpace(query.Role), resource: strings.TrimSpace(query.Resource)}
	g.all = slices.DeleteFunc(all, func(l *grantLink) bool { return !query.Scope.has(l.group) })
	g.choose(query.Group != "")
	return g, nil
}

// choose picks the grants that are asked about, and makes their holders the question's groups.
func (g *grantQuestion) choose(isNarrowed bool) {
	var mayHold map[*groupRecord]bool
	if isNarrowed {
		g.through = setOf(g.groups)
		mayHold = g.through
		if !g.direct {
			mayHold = setOf(g.above(g.groups...))
		}
	}
	hasRole := rolesLike(g.role)
	hasResource := resourcesLike(g.resource)
	g.groups = nil
	for _, l := range g.all {
		if hasRole(l.role) && hasResource(l.resource) && g.mayHaveHeld(l) && (!isNarrowed || mayHold[l.group]) {
			g.chosen = append(g.chosen, l)
			g.groups = append(g.groups, l.group)
		}
	}
	g.groups = slices.Compact(g.groups)
}

// rolesLike also lets owner stand for roles/owner.
func rolesLike(typed string) func(role string) bool {
	pattern := identity.NewPattern(typed)
	return func(role string) bool {
		return typed == "" || pattern.MatchesRole(role) || strings.Contains(role, "roles/") && pattern.Matches(path.Base(role))
	}
}

func resourcesLike(typed string) func(resource string) bool {
	pattern := identity.NewPattern("*" + typed + "*")
	return func(resource string) bool { return pattern.Matches(resource) }
}

// askedOf is the part of the time asked about in which anything is known of a grant's source.
func (g *grantQuestion) askedOf(l *grantLink) interval {
	return g.asked.clip(interval{l.knownFrom, never})
}

func (g *grantQuestion) mayHaveHeld(l *grantLink) bool {
	return slices.ContainsFunc(l.stretches, func(s stretch) bool { return s.outer.overlaps(g.askedOf(l)) })
}

// rows streams the answer grant by grant. A group's grants mostly came and went together, and then share their rows.
func (g *grantQuestion) rows() iter.Seq[Access] {
	return func(yield func(Access) bool) {
		var previous *grantLink
		var ways map[*identity.Identity][]way
		var rows []Access
		for _, l := range g.chosen {
			if previous == nil || l.group != previous.group {
				ways = g.waysToHolder(l.group)
			}
			if previous == nil || !l.heldLike(previous) {
				rows = g.holdersOf(l, ways)
			}
			previous = l
			for _, row := range rows {
				if !yield(l.label(row)) {
					return
				}
			}
		}
	}
}

func (l *grantLink) heldLike(other *grantLink) bool {
	isSame := func(a, b stretch) bool {
		return a.outer == b.outer && a.inner == b.inner && a.firstProof == b.firstProof && slices.Equal(a.sure, b.sure)
	}
	return l.group == other.group && l.source == other.source && slices.EqualFunc(l.stretches, other.stretches, isSame)
}

func (l *grantLink) label(row Access) Access {
	row.GrantRole = l.role
	row.GrantResource = l.resource
	if l.condition != "" {
		row.Note = sentences("only if "+l.condition, row.Note)
	}
	return row
}

// waysToHolder finds the ways into a group that holds a grant, of those that pass a group that was asked about.
func (g *grantQuestion) waysToHolder(holder *groupRecord) map[*identity.Identity][]way {
	ways := g.waysInto(holder)
	if g.through == nil || g.through[holder] {
		return ways
	}
	var starts []way
	for _, group := range g.record.groups {
		if g.through[group] {
			starts = append(starts, ways[group.Identity]...)
		}
	}
	return g.waysFrom(holder, starts)
}

// holdersOf adds the grant to each way into its group.
func (g *grantQuestion) holdersOf(l *grantLink, ways map[*identity.Identity][]way) (rows []Access) {
	for member, own := range g.eachMember(ways) {
		for _, row := range join(during(own, l.stretches)) {
			if !row.outer.overlaps(g.askedOf(l)) {
				continue
			}
			access := g.describe(l.group, member, row)
			if access.AddedBy == "" {
				access.Note = sentences(access.Note, letIn(own, row))
			}
			rows = append(rows, access)
		}
	}
	return rows
}

// letIn names who let a member into the group, for a row that began with the grant and so has no actor of its own.
func letIn(ways []way, row unbroken) string {
	for _, membership := range join(ways) {
		if membership.addedBy != "" && membership.outer.overlaps(row.outer) {
			return "let into the group by " + membership.addedBy
		}
	}
	return ""
}

func setOf[T comparable](list []T) map[T]bool {
	set := make(map[T]bool, len(list))
	for _, item := range list {
		set[item] = true
	}
	return set
}
