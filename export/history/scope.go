package history

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
)

// Scope is a part of the organisation: some groups, and those nested in them. A nil Scope is all of it.
type Scope struct {
	// Names are those that it was asked for by.
	Names []string

	groups map[string]bool // by id or, for a group that no snapshot saw, by address
}

// Has reports whether the group of a stored row is in the scope.
func (s *Scope) Has(groupID, address string) bool {
	return s == nil || s.groups[cmp.Or(groupID, address)]
}

func (s *Scope) has(group *groupRecord) bool { return s.Has(group.ID, group.Email) }

// Scope finds the groups that had some names in a period, and those nested in them at its end. A name can be a
// pattern with *, for the address or the part before its @. One that means no group is an error.
func (h *History) Scope(ctx context.Context, p *Period, names []string) (*Scope, error) {
	scope := &Scope{Names: names, groups: map[string]bool{}}
	var ids []string
	for _, name := range names {
		groups, err := h.groupsNamed(ctx, p, strings.TrimSpace(name))
		if err != nil {
			return nil, err
		}
		for _, group := range groups {
			scope.groups[cmp.Or(group.ID, group.Email)] = true
			ids = append(ids, group.ID)
		}
	}
	withMembers, err := p.To.LastWith(ctx, archive.Members)
	if err != nil {
		return nil, err
	}
	graph, _, err := nesting.Read(ctx, withMembers)
	if err != nil {
		return nil, err
	}
	for id := range graph.Below(ids...) {
		scope.groups[id] = true
	}
	delete(scope.groups, "")
	return scope, nil
}

func (h *History) groupsNamed(ctx context.Context, p *Period, name string) ([]*identity.Identity, error) {
	when := p.clock()
	if p.Single {
		when = instantOf(p.To)
	}
	var groups []*identity.Identity
	if !identity.IsPattern(name) {
		found, err := h.someGroup(h.findInRecord(ctx, name, identity.OnlyGroup, when))
		if err != nil {
			return nil, err
		}
		groups = found.Who
	}
	r, err := h.record(ctx)
	if err != nil {
		return nil, err
	}
	if identity.IsPattern(name) {
		groups = r.groupsLike(identity.NewPattern(name), p)
	}
	groups = slices.DeleteFunc(slices.Clone(groups), func(group *identity.Identity) bool {
		return !r.lifeOf(r.group(group)).overlaps(Span(when).interval())
	})
	if len(groups) == 0 {
		return nil, fmt.Errorf("no group went by %q in that time. `groupsnap groups --at %d` lists the groups",
			name, p.To.Number)
	}
	return groups, nil
}

// groupsLike goes by the addresses at the period's ends. One that a group gave up long ago must not draw it in.
func (r *record) groupsLike(pattern identity.Pattern, p *Period) (groups []*identity.Identity) {
	ends := []*archive.Snapshot{p.From, p.To}
	if p.Single {
		ends = ends[1:]
	}
	for _, group := range r.groups {
		fits := slices.ContainsFunc(ends, func(s *archive.Snapshot) bool {
			address := r.directory.AddressAt(group.Identity, s.StartedAt)
			local, _, _ := strings.Cut(address, "@")
			return pattern.Matches(address, local)
		})
		if fits {
			groups = append(groups, group.Identity)
		}
	}
	return groups
}
