package report

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/schema"
)

// heldGrant is a grant that a group's members hold, by the group's own right or through a group that it is in.
type heldGrant struct {
	*schema.Grant
	inherited bool
}

func (g heldGrant) String() string {
	if g.inherited {
		return g.Describe() + ", through " + g.GroupEmail
	}
	return g.Describe()
}

// gatherGrants reads the grants, and passes each down to the groups nested in its holder.
func (r *Report) gatherGrants(ctx context.Context) (err error) {
	s := r.period.To
	r.grants, r.searched, err = history.Grants(ctx, s)
	r.grants = slices.DeleteFunc(r.grants, func(g schema.Grant) bool { return !r.scope.Has(g.GroupID, g.GroupEmail) })
	if len(r.grants) == 0 {
		return err
	}
	graph, err := nesting.Load(ctx, s, r.groups)
	if err != nil {
		return err
	}
	r.held = map[string][]heldGrant{}
	for _, grant := range r.grants {
		r.held[grant.GroupID] = append(r.held[grant.GroupID], heldGrant{Grant: &grant})
	}
	for _, grant := range r.grants {
		for inner := range graph.Members(grant.GroupID) {
			r.held[inner.Key()] = append(r.held[inner.Key()], heldGrant{&grant, true})
		}
	}
	return nil
}

// rank puts the groups with a grant first, and next those that are nested in one.
func (r *Report) rank(groupID string) int {
	switch held := r.held[groupID]; {
	case len(held) == 0:
		return 2
	case held[0].inherited:
		return 1
	}
	return 0
}

func (r *Report) grantsOf(groupID string) []string {
	lines := make([]string, len(r.held[groupID]))
	for i, grant := range r.held[groupID] {
		lines[i] = grant.String()
	}
	return lines
}

// grantsCell is short enough to read in a cell. The Grants sheet has them all.
func (r *Report) grantsCell(groupID string) string {
	const most = 5
	held := r.held[groupID]
	var lines []string
	for _, grant := range held[:min(most, len(held))] {
		lines = append(lines, grant.String())
	}
	if len(held) > most {
		lines = append(lines, number(len(held)-most)+" more")
	}
	return strings.Join(lines, "; ")
}

func (r *Report) gatherAccounts(ctx context.Context) error {
	s, err := r.period.To.LastWith(ctx, archive.Users)
	if err != nil {
		return err
	}
	users, err := archive.ReadAll[schema.User](ctx, s)
	r.accounts = make(map[string]*schema.User, len(users))
	for i := range users {
		r.accounts[users[i].UserID] = &users[i]
	}
	return err
}

// describeAccount gives in a line what a reviewer wants to know of a member's account.
func describeAccount(u *schema.User) string {
	if u == nil {
		return ""
	}
	var facts []string
	if since := cmp.Or(u.DeletedAt, u.ArchivedAt, u.SuspendedAt); u.State != schema.UserActive && since != nil {
		facts = append(facts, string(u.State)+" "+formatDay(*since))
	} else if u.State != schema.UserActive {
		facts = append(facts, string(u.State))
	}
	if u.IsAdmin {
		facts = append(facts, "super admin")
	} else if u.IsDelegatedAdmin {
		facts = append(facts, "admin")
	}
	if !u.IsEnrolledIn2SV {
		facts = append(facts, "no 2-step verification")
	}
	if u.LastLoginAt == nil {
		facts = append(facts, "never signed in")
	} else {
		facts = append(facts, "signed in "+formatDay(*u.LastLoginAt))
	}
	if u.OrgUnit != "" && u.OrgUnit != "/" {
		facts = append(facts, u.OrgUnit)
	}
	if u.Manager != "" {
		facts = append(facts, "reports to "+u.Manager)
	}
	return strings.Join(facts, " · ")
}

// reviewers suggests who should decide on a membership.
func (r *Report) reviewers() func(schema.Member) string {
	return history.SuggestReviewers(r.members, r.accounts)
}
