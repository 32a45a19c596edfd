package audit

import (
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

const defaultDormantDays = 90

// Policy adapts the rules to an organisation. The zero Policy changes nothing.
type Policy struct {
	sha256      string
	trusted     []name
	sensitive   []name
	severities  map[string]schema.Severity
	disabled    map[string]bool
	exceptions  []exception
	roles       []name // whose holders are sensitive
	dormantDays int    // 0 for the default
	accepted    []acceptance
	separations []separation

	// WithHolders fills these in.
	holders map[string]bool   // the ids of groups that are sensitive by an alias or a role
	named   map[string]string // by a line's exact name, the id of its group
}

type exception struct {
	rule, reason string
	group        name
	member       *name     // nil for any
	expires      time.Time // the first instant at which it no longer holds
}

// SHA256 is the hash of the policy's file, or "" for no policy.
func (p *Policy) SHA256() string { return p.sha256 }

// IsSensitive reports whether a change is to a group that the policy calls
// sensitive. A rename counts under both addresses.
func (p *Policy) IsSensitive(c schema.Change) bool {
	isRename := c.Kind == schema.GroupChanged && c.Field == "email"
	return p.holders[c.GroupID] || slices.ContainsFunc(p.sensitive, func(n name) bool {
		return n.matches(c.GroupEmail, c.GroupID) || isRename && n.matches(c.OldValue)
	})
}

func (p *Policy) distrusts(m *schema.Member) bool {
	return m.External && !matchesAny(p.trusted, schema.DomainOf(m.Email))
}

// except marks a finding that an exception covers at the time of its snapshot.
func (p *Policy) except(f *schema.Finding) {
	for _, e := range p.exceptions {
		if p.covers(e, f) {
			f.Excepted = true
			f.ExceptionReason = e.reason
			f.ExceptionExpires = &e.expires
			return
		}
	}
}

func (p *Policy) covers(e exception, f *schema.Finding) bool {
	return e.rule == f.Rule && f.SnapshotTime.Before(e.expires) &&
		p.means(e.group, f.GroupID, f.GroupEmail) && (e.member == nil || e.member.matches(f.MemberEmail))
}

func matchesAny(patterns []name, text string) bool {
	return slices.ContainsFunc(patterns, func(n name) bool { return n.matches(text) })
}
