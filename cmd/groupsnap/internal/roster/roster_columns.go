package roster

import (
	"errors"
	"fmt"

	"github.com/groupsnap/groupsnap/schema"
)

var (
	errNoHeader = fmt.Errorf("no header in the first %d rows names a group column and a member column. "+
		`Add one, such as "group,member" or "Group Email,Member Email,Member Role", `+
		`or name the group with --group`, maxTitleRows)
	errNotRoster = errors.New("this is a list of changes or findings, not of members. " +
		"Give members.csv, or the output of `groupsnap members --format csv`")
)

// columns says where each thing is in a row; -1 if it is not.
type columns struct {
	group, groupID             int
	member, memberID           int
	role, kind, decision, via  int
	reviewer                   int
	level, subgroup            int            // GAM's recursive form
	standing                   int            // the Google Groups export's role, which can also be invited or banned
	membersByRole, countByRole map[string]int // GAM's form with one row a group
}

// columnsOf returns nil if the row is not a header. It needs no group column if the group is known.
func columnsOf(cells []string, isGroupKnown bool) (*columns, error) {
	names := foldHeader(cells)
	var repeated string
	find := func(best ...string) int {
		i, isRepeated := findColumn(names, best...)
		if isRepeated {
			repeated = cells[i]
		}
		return i
	}
	c := &columns{
		group:   find("groupemail", "groupemailaddress", "groupaddress", "group", "groupkey", "groups", "groupname"),
		groupID: find("groupid"), memberID: find("memberid", "id"),
		member: find("memberemail", "memberemailaddress", "memberaddress", "useremail",
			"email", "emailaddress", "member", "members", "user", "memberkey"),
		role: find("memberrole", "role"), kind: find("membertype", "type"),
		decision: find("decision"), via: find("via"),
		reviewer: find("reviewer", "reviewedby"),
		level:    find("level"), subgroup: find("subgroup"), standing: find("groupstatus"),
		membersByRole: map[string]int{}, countByRole: map[string]int{},
	}
	if c.group < 0 && find("email") >= 0 || find("owners", "managers") >= 0 && find("members") >= 0 {
		for role, name := range map[string]string{schema.RoleOwner: "owners",
			schema.RoleManager: "managers", schema.RoleMember: "members"} {
			if i := find(name); i >= 0 {
				c.membersByRole[role], c.countByRole[role] = i, find(name+"count")
			}
		}
	}
	switch {
	case len(c.membersByRole) > 0 && c.group < 0:
		c.group, c.groupID = find("email"), find("id")
	case len(c.membersByRole) > 0:
	case c.group < 0 && c.groupID < 0 && c.member >= 0 && isGroupKnown:
		return c, twice(repeated)
	case c.group < 0 && c.groupID < 0 && c.member >= 0 && c.standing >= 0:
		return nil, errors.New("the file does not say which group it lists. Name it with --group")
	case c.group < 0 && c.memberID < 0, c.group < 0 && c.groupID < 0, c.member < 0 && find("memberid") < 0:
		return nil, nil
	case find("changenumber") >= 0, find("rule") >= 0 && find("severity") >= 0:
		return nil, errNotRoster
	}
	if c.group < 0 && c.groupID < 0 {
		return nil, nil
	}
	return c, twice(repeated)
}

func twice(name string) error {
	if name == "" {
		return nil
	}
	return fmt.Errorf("the header has two columns named %q. Remove or rename one", name)
}
