package audit

import (
	"context"
	"regexp"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

const defaultDormantDays = 90

// Policy adapts the rules to an organisation. The zero Policy changes nothing.
type Policy struct {
	sha256      string
	trusted     []*regexp.Regexp
	sensitive   []*regexp.Regexp
	severities  map[string]schema.Severity
	disabled    map[string]bool
	exceptions  []exception
	roles       []*regexp.Regexp // whose holders are sensitive
	holders     map[string]bool  // by group id
	dormantDays int
	accepted    []acceptance
}

type exception struct {
	rule, reason  string
	group, member *regexp.Regexp // member is nil for any
	expires       time.Time
}

// SHA256 is the hash of the policy's file, or "" for no policy.
func (p *Policy) SHA256() string { return p.sha256 }

// IsSensitive reports whether a change is to a group that the policy calls
// sensitive. A rename counts under both addresses.
func (p *Policy) IsSensitive(c schema.Change) bool {
	isRename := c.Kind == schema.GroupChanged && c.Field == "email"
	return p.holders[c.GroupID] || matchesAny(p.sensitive, c.GroupEmail) || matchesAny(p.sensitive, c.GroupID) ||
		isRename && matchesAny(p.sensitive, c.OldValue)
}

// WithHolders returns a policy that also calls sensitive each group that holds one of
// its sensitive_roles, in a snapshot or in the one before it. The snapshot can be nil.
func (p *Policy) WithHolders(ctx context.Context, s *archive.Snapshot) (*Policy, error) {
	if len(p.roles) == 0 || s == nil {
		return p, nil
	}
	previous, err := s.Previous(ctx)
	if err != nil {
		return nil, err
	}
	with := *p
	with.holders = map[string]bool{}
	for _, s := range []*archive.Snapshot{previous, s} {
		for grant, err := range archive.Rows[schema.Grant](ctx, s) {
			if err != nil {
				return nil, err
			}
			if matchesAny(p.roles, grant.Role) {
				with.holders[grant.GroupID] = true
			}
		}
	}
	return &with, nil
}

func (p *Policy) distrusts(m *schema.Member) bool {
	return m.External && !matchesAny(p.trusted, schema.DomainOf(m.Email))
}

// except marks a finding that an exception covers at the time of its snapshot.
func (p *Policy) except(f *schema.Finding) {
	for _, e := range p.exceptions {
		if e.rule == f.Rule && f.SnapshotTime.Before(e.expires) &&
			(e.group.MatchString(f.GroupEmail) || e.group.MatchString(f.GroupID)) &&
			(e.member == nil || e.member.MatchString(f.MemberEmail)) {
			f.Excepted, f.ExceptionReason, f.ExceptionExpires = true, e.reason, &e.expires
			return
		}
	}
}

func matchesAny(patterns []*regexp.Regexp, text string) bool {
	return slices.ContainsFunc(patterns, func(pattern *regexp.Regexp) bool { return pattern.MatchString(text) })
}
