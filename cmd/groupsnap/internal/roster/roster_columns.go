package roster

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/schema"
)

var errNotRoster = errors.New("this is a list of changes or findings, not of members. " +
	"Give members.csv, or the output of `groupsnap members --format csv`")

// columns says where each thing is in a roster's row. A column that the file lacks is none.
type columns struct {
	group, groupID             int
	member, memberID           int
	role, kind, decision, via  int
	reviewer, suggested        int
	level, subgroup            int            // GAM's recursive form
	groupStatus                int            // the Google Groups export's role, which can also be invited or banned
	membersByRole, countByRole map[string]int // GAM's form with one row a group
	// fault is what is wrong with the titles, if the row turns out to be the header.
	fault error
}

// columnsByTitle finds the columns that have the usual titles, or those that the user gave.
func columnsByTitle(h header) *columns {
	c := &columns{membersByRole: map[string]int{}, countByRole: map[string]int{}}
	named := func(name string, usual ...string) int {
		found := h.find(name, usual...)
		if len(found) > 1 && c.fault == nil {
			c.fault = h.refuseTwice(name, found[0])
		}
		return first(found)
	}
	find := func(usual ...string) int { return named("", usual...) }
	has := func(usual ...string) bool { return len(h.find("", usual...)) > 0 }
	c.group = named(groupColumn,
		"groupemail", "groupemailaddress", "groupaddress", "group", "groupkey", "groups", "groupname")
	c.groupID = find("groupid")
	c.member = named(memberColumn, "memberemail", "memberemailaddress", "memberaddress", "useremail",
		"email", "emailaddress", "member", "members", "user", "memberkey")
	c.memberID = find("memberid", "id")
	c.role = named(roleColumn, "memberrole", "role")
	c.kind = find("membertype", "type")
	c.decision = named(decisionColumn, "decision")
	c.reviewer = named(reviewerColumn, "reviewer", "reviewedby")
	c.suggested = first(h.find("", "suggestedreviewer"))
	c.via = find("via")
	c.level = find("level")
	c.subgroup = find("subgroup")
	c.groupStatus = find("groupstatus")
	isByRole := c.group == none && has("email") || has("owners", "managers") && has("members")
	for _, role := range []string{schema.RoleOwner, schema.RoleManager, schema.RoleMember} {
		title := strings.ToLower(role) + "s"
		if isByRole && has(title) && len(h.chosen(memberColumn)) == 0 {
			c.membersByRole[role] = find(title)
			c.countByRole[role] = find(title + "count")
		}
	}
	if len(c.membersByRole) > 0 && c.group == none {
		c.group = find("email")
		c.groupID = find("id")
	}
	if c.member == none && !has("memberid") {
		c.memberID = none // a bare "id" could be anything's
	}
	if has("changenumber") || has("rule") && has("severity") {
		c.fault = errNotRoster
	}
	return c
}

func (c *columns) hasGroup() bool { return c.group != none || c.groupID != none }

func (c *columns) hasMember() bool {
	return c.member != none || c.memberID != none || len(c.membersByRole) > 0
}

func (c *columns) isRecursive() bool { return c.level != none && c.subgroup != none }

func (c *columns) used() []int {
	used := []int{c.group, c.groupID, c.member, c.memberID, c.role, c.kind, c.decision, c.via, c.reviewer, c.groupStatus}
	if c.isRecursive() {
		used = append(used, c.level, c.subgroup)
	}
	used = slices.AppendSeq(used, maps.Values(c.membersByRole))
	return slices.AppendSeq(used, maps.Values(c.countByRole))
}

// findAddresses fills in the group or the member, if only one is lacking and only one column can be it.
func (c *columns) findAddresses(t *table, isGroupKnown bool) (remarks []string, err error) {
	lacksGroup := !c.hasGroup() && !isGroupKnown
	fitting := t.addressColumns(c.used())
	took := func(name string) []string {
		return []string{t.remark("Took the column " + t.label(fitting[0]) + " for the " + name + ", by its addresses.")}
	}
	switch {
	case !lacksGroup && c.hasMember():
		return nil, nil
	case lacksGroup && !c.hasMember():
		return nil, t.refuse("no header names a group column and a member column",
			"Add "+flagFor(groupColumn, "TITLE")+" "+flagFor(memberColumn, "TITLE")+", or name the group with --group")
	case lacksGroup && len(fitting) == 1 && c.groupStatus == none && !t.given.isDenied(groupColumn):
		c.group = fitting[0]
		return took(groupColumn), nil
	case lacksGroup:
		return nil, t.refuse("the file does not say which group it lists",
			"Name it with --group, or add "+t.suggest(groupColumn, fitting))
	case len(fitting) == 1 && !t.given.isDenied(memberColumn):
		c.member = fitting[0]
		return took(memberColumn), nil
	}
	return nil, t.refuse("it is not clear which column has the members", "Add "+t.suggest(memberColumn, fitting))
}
