package report

import (
	"cmp"
	"context"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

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
