package audit

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/schema"
)

// accountFinding is what one rule found about an account.
type accountFinding struct {
	rule   *Rule
	detail string
}

func (c *checker) loadGrants(ctx context.Context) error {
	c.grants = map[string]string{}
	const more = " and more"
	for grant, err := range archive.Rows[schema.Grant](ctx, c.snapshot) {
		if err != nil {
			return err
		}
		if first := c.grants[grant.GroupID]; first == "" {
			c.grants[grant.GroupID] = grant.Role
		} else if !strings.HasSuffix(first, more) {
			c.grants[grant.GroupID] += more
		}
	}
	return nil
}

// loadAccounts keeps only the active accounts that a rule finds fault with.
func (c *checker) loadAccounts(ctx context.Context) error {
	c.accounts = map[string][]accountFinding{}
	c.accountCount = map[*Rule]int{}
	for user, err := range archive.Rows[schema.User](ctx, c.snapshot) {
		if err != nil {
			return err
		}
		var found []accountFinding
		for _, rule := range c.active {
			if rule.account == nil || user.State != schema.UserActive {
				continue
			}
			if detail := rule.account(&user, c.policy); detail != "" {
				found = append(found, accountFinding{rule, detail})
				c.accountCount[rule]++
			}
		}
		if found != nil {
			c.accounts[user.UserID] = found
			c.accounts[user.Email] = found
		}
	}
	return nil
}

// findingsAbout also gives the whole organisation the faults of its accounts, where they bear on a grant.
func (c *checker) findingsAbout(m *schema.Member) (found []accountFinding) {
	if m.Type != schema.TypeCustomer {
		return c.accounts[m.Key()]
	}
	for _, rule := range c.active {
		if count := c.accountCount[rule]; rule.privileged && count > 0 {
			found = append(found,
				accountFinding{rule, fmt.Sprintf("Everyone is a member, and this rule applies to %d of the accounts.", count)})
		}
	}
	return found
}

// checkAccess applies the rules about accounts and privileges to one effective member.
func (c *checker) checkAccess(a *nesting.Member) {
	isPrivileged := c.grants[a.GroupID] != ""
	for _, finding := range c.findingsAbout(&a.Member) {
		if isPrivileged || !finding.rule.privileged {
			c.report(finding.rule, about(&a.Member, finding.detail+c.describeGrant(a.GroupID, a.Via)))
		}
	}
	for _, rule := range c.active {
		if isPrivileged && rule.privileged && rule.member != nil {
			if detail := rule.member(&a.Member, c.policy); detail != "" {
				c.report(rule, about(&a.Member, detail+c.describeGrant(a.GroupID, a.Via)+keptOut(a.KeptOutBy)))
			}
		}
	}
}

// describeGrant says what a group grants, and by which path.
func (c *checker) describeGrant(groupID string, via []string) string {
	if c.grants[groupID] == "" {
		return ""
	}
	return " This gives " + c.grants[groupID] + when(len(via) > 0, ", through "+nesting.DescribePath(via)) + "."
}

// checkPrivileged follows the nesting of each group that has a grant. Its direct members are checked already.
func (c *checker) checkPrivileged(groups []schema.Group, graph *nesting.Graph) {
	open := ruleNamed(privilegedOpen)
	reportOpen := func(f schema.Finding, who string, via []string) {
		if who != "" && slices.Contains(c.active, open) {
			f.Detail = who + " can join without approval." + c.describeGrant(f.GroupID, via)
			c.report(open, f)
		}
	}
	for i := range groups {
		id := groups[i].GroupID
		if c.grants[id] == "" {
			continue
		}
		reportOpen(schema.Finding{GroupID: id, GroupEmail: groups[i].Email}, c.whoCanJoin[id], nil)
		for access := range graph.Members(id) {
			if child := graph.Child(&access.Member); child != nil && c.whoCanJoin[child.GroupID] != "" {
				reportOpen(about(&access.Member, ""), c.whoCanJoin[child.GroupID], append(access.Via, child.Email))
			}
			if len(access.Via) > 0 {
				c.checkAccess(&access)
			}
		}
	}
}
