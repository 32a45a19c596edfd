package audit

import (
	"context"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// name is an id, an address or a pattern with *, as a line of the policy gives it.
type name struct {
	text    string
	pattern identity.Pattern
	line    int
}

func newName(text string, line int) name { return name{text, identity.NewPattern(text), line} }

func (n name) isPattern() bool { return identity.IsPattern(n.text) }

func (n name) matches(keys ...string) bool { return n.pattern.Matches(keys...) }

// means reports whether a line of the policy is about a group.
func (p *Policy) means(n name, groupID, address string) bool {
	return n.matches(address, groupID) || groupID != "" && p.named[n.text] == groupID
}

func (p *Policy) groupNames() []name {
	names := slices.Clone(p.sensitive)
	for _, e := range p.exceptions {
		names = append(names, e.group)
	}
	for _, a := range p.accepted {
		names = append(names, a.group)
	}
	return names
}

// WithHolders returns a policy that knows whom its lines mean in a snapshot, which can be nil. A group keeps its old
// address as an alias when it is renamed, so it goes by aliases too. It also calls sensitive each group that had a
// sensitive name, or held one of the sensitive_roles, in that snapshot or in the one before it.
func (p *Policy) WithHolders(ctx context.Context, s *archive.Snapshot) (*Policy, error) {
	if s == nil || len(p.roles) == 0 && len(p.groupNames()) == 0 {
		return p, nil
	}
	previous, err := s.Previous(ctx)
	if err != nil {
		return nil, err
	}
	with := *p
	with.holders = map[string]bool{}
	with.named = map[string]string{}
	for _, s := range []*archive.Snapshot{previous, s} {
		if err := with.findGroups(ctx, s); err != nil {
			return nil, err
		}
		if err := with.findRoleHolders(ctx, s); err != nil {
			return nil, err
		}
	}
	return &with, nil
}

func (p *Policy) findGroups(ctx context.Context, s *archive.Snapshot) error {
	exact := map[string]bool{}
	var hints []string
	for _, n := range p.groupNames() {
		if !n.isPattern() {
			exact[identity.Fold(n.text)] = true
			hints = append(hints, identity.Hints(n.text)...)
		}
	}
	if slices.ContainsFunc(p.sensitive, name.isPattern) {
		hints = nil
	} else if len(hints) == 0 {
		return nil
	}
	var candidates []schema.Group
	for g, err := range archive.Rows[schema.Group](ctx, s, hints...) {
		if err != nil {
			return err
		}
		keys := slices.Concat([]string{g.GroupID, g.Email}, g.Aliases, g.NonEditableAliases)
		if slices.ContainsFunc(keys, func(key string) bool { return exact[identity.Fold(key)] }) {
			candidates = append(candidates, g)
		}
		if slices.ContainsFunc(p.sensitive, func(n name) bool { return n.isPattern() && n.matches(g.Aliases...) }) {
			p.holders[g.GroupID] = true
		}
	}
	groups := identity.NewGroups(candidates)
	for _, n := range p.groupNames() {
		if group := groups.Find(n.text); group != nil {
			p.named[n.text] = group.GroupID
		}
	}
	for _, n := range p.sensitive {
		if group := groups.Find(n.text); group != nil {
			p.holders[group.GroupID] = true
		}
	}
	return nil
}

func (p *Policy) findRoleHolders(ctx context.Context, s *archive.Snapshot) error {
	if len(p.roles) == 0 {
		return nil
	}
	for grant, err := range archive.Rows[schema.Grant](ctx, s) {
		if err != nil {
			return err
		}
		if slices.ContainsFunc(p.roles, func(n name) bool { return n.pattern.MatchesRole(grant.Role) }) {
			p.holders[grant.GroupID] = true
		}
	}
	return nil
}
