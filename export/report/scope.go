package report

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// A report for some groups goes to people who may not see the rest. Rows are dropped here, once, before either form
// is written, so that no column or hidden list can bring one back.

const elsewhere = "(outside this report)"

var addressInText = regexp.MustCompile(`[^\s@,;:()<>"\[\]]+@[\pL\pN-]+(?:\.[\pL\pN-]+)*`)

// keepToScope drops all that is about other groups, and about people who are in none of these.
func (r *Report) keepToScope() {
	has := r.scope.Has
	r.groups = slices.DeleteFunc(r.groups, func(g schema.Group) bool { return !has(g.GroupID, g.Email) })
	r.members = slices.DeleteFunc(r.members, func(m schema.Member) bool { return !has(m.GroupID, m.GroupEmail) })
	r.changes = slices.DeleteFunc(r.changes, func(c schema.Change) bool { return !has(c.GroupID, c.GroupEmail) })
	r.findings = slices.DeleteFunc(r.findings, func(f schema.Finding) bool { return !has(f.GroupID, f.GroupEmail) })
	r.named = r.addressesInScope()
	for i := range r.findings {
		f := &r.findings[i]
		if r.withoutOthers(f.Detail) != f.Detail {
			f.Detail = "The detail is left out, since it is about a group or a person outside this report."
		}
		f.ExceptionReason = r.withoutOthers(f.ExceptionReason)
	}
	history.ForgetOtherManagers(r.members, r.accounts)
	if r.access != nil {
		for _, gaps := range [][]string{r.access.gaps, r.access.roleGaps} {
			for i := range gaps {
				gaps[i] = r.withoutOthers(gaps[i])
			}
		}
	}
}

// addressesInScope gives those of the groups, and of all who are or were their members.
func (r *Report) addressesInScope() map[string]bool {
	named := map[string]bool{}
	add := func(addresses ...string) {
		for _, address := range addresses {
			named[identity.Fold(address)] = true
		}
	}
	for _, g := range r.groups {
		add(g.Email)
		add(g.Aliases...)
	}
	for _, m := range r.members {
		add(m.Email)
	}
	for _, c := range r.changes {
		add(c.GroupEmail, c.MemberEmail)
	}
	return named
}

// withoutOthers takes the addresses that are out of scope from a text that we, or the policy, wrote.
func (r *Report) withoutOthers(text string) string {
	if r.scope == nil {
		return text
	}
	return addressInText.ReplaceAllStringFunc(text, func(address string) string {
		if r.named[identity.Fold(address)] {
			return address
		}
		return elsewhere
	})
}

// problemsOf gives those of a snapshot's problems that can bear on the report's groups.
func (r *Report) problemsOf(s *archive.Snapshot) []archive.Problem {
	return slices.DeleteFunc(slices.Clone(s.Problems), func(p archive.Problem) bool {
		return cmp.Or(p.GroupID, p.GroupEmail) != "" && !r.scope.Has(p.GroupID, p.GroupEmail)
	})
}

// describeScope is the evidence's statement of which groups the report has.
func (r *Report) describeScope() string {
	return strings.Join(r.scope.Names, ", ") + ", and the groups nested in them at snapshot " +
		number(r.period.To.Number) + ": " + number(len(r.groups)) + " in all. Other groups and their members are left out, " +
		"and so are roles that come through those groups. Whoever changed these groups is named."
}
