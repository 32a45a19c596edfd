package audit

import (
	"context"
	"fmt"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// Line is one entry of a list in the policy.
type Line struct {
	Key    string // the list, such as sensitive_groups
	Text   string // the name or pattern
	Number int    // where it is in the file

	name name
}

func (n name) under(key string) Line { return Line{Key: key, Text: n.text, Number: n.line, name: n} }

func (l Line) String() string { return fmt.Sprintf("line %d, %s: %s", l.Number, l.Key, l.Text) }

// Matches reports whether the line fits one of some ids, addresses or roles.
func (l Line) Matches(keys ...string) bool {
	if l.Key == "sensitive_roles" || l.Key == dutyRolesKey {
		return slices.ContainsFunc(keys, l.name.pattern.MatchesRole)
	}
	return l.name.matches(keys...)
}

// SensitiveLines gives the entries of sensitive_groups, and those of sensitive_roles.
func (p *Policy) SensitiveLines() (groups, roles []Line) {
	for _, n := range p.sensitive {
		groups = append(groups, n.under("sensitive_groups"))
	}
	for _, n := range p.roles {
		roles = append(roles, n.under("sensitive_roles"))
	}
	return groups, roles
}

// UnusedLines gives the exceptions, accepted problems and trusted domains that apply to nothing in a snapshot.
func (p *Policy) UnusedLines(ctx context.Context, s *archive.Snapshot) ([]Line, error) {
	lines, err := p.unusedDomains(ctx, s)
	if err != nil || len(p.exceptions)+len(p.accepted) == 0 {
		return lines, err
	}
	p, err = p.WithHolders(ctx, s)
	if err != nil {
		return nil, err
	}
	exceptions, err := unused(ctx, s, p.exceptions, p.covers)
	if err != nil {
		return nil, err
	}
	for _, e := range exceptions {
		line := e.group.under("exceptions")
		line.Text = e.rule + " in " + e.group.text
		if e.member != nil {
			line.Text += " for " + e.member.text
		}
		lines = append(lines, line)
	}
	for _, a := range p.accepted {
		isAccepted := func(problem archive.Problem) bool { return p.accepts(a, problem, s.StartedAt) }
		if !slices.ContainsFunc(s.Problems, isAccepted) {
			line := a.group.under("accepted_problems")
			line.Text = string(a.part) + " of " + a.group.text
			lines = append(lines, line)
		}
	}
	return lines, nil
}

func (p *Policy) unusedDomains(ctx context.Context, s *archive.Snapshot) (lines []Line, err error) {
	domains, err := unused(ctx, s, p.trusted, func(n name, m *schema.Member) bool {
		return m.External && n.matches(schema.DomainOf(m.Email))
	})
	for _, n := range domains {
		lines = append(lines, n.under("trusted_domains"))
	}
	return lines, err
}

// unused gives the entries that fit none of a table's rows. It stops reading once all have fitted one.
func unused[E any, T schema.Record](
	ctx context.Context, s *archive.Snapshot, entries []E, fits func(E, *T) bool,
) ([]E, error) {
	if len(entries) == 0 {
		return nil, nil
	}
	left := slices.Clone(entries)
	for row, err := range archive.Rows[T](ctx, s) {
		if err != nil {
			return nil, err
		}
		left = slices.DeleteFunc(left, func(entry E) bool { return fits(entry, &row) })
		if len(left) == 0 {
			break
		}
	}
	return left, nil
}
