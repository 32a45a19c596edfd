package roster

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/groupsnap/groupsnap/schema"
)

const maxTitleRows = 50

var (
	errNoHeader = fmt.Errorf("no header in the first %d rows names a group column and a member column. "+
		`Add one, such as "group,member" or "Group Email,Member Email,Member Role"`, maxTitleRows)
	errNotRoster = errors.New("this is a list of changes or findings, not of members. Give members.csv, or the output of `groupsnap members --format csv`")
)

// columns says where each thing is in a row; -1 if it is not.
type columns struct {
	names                      []string
	group, groupID             int
	member, memberID           int
	role, kind, decision, via  int
	membersByRole, countByRole map[string]int // GAM's form with one row a group
}

func foldHeader(cells []string) []string {
	names := make([]string, len(cells))
	for i, cell := range cells {
		names[i] = strings.TrimSuffix(strings.Map(func(r rune) rune {
			if unicode.IsLetter(r) || unicode.IsDigit(r) {
				return unicode.ToLower(r)
			}
			return -1
		}, cell), "required")
	}
	return names
}

// readHeader returns nil if the row is not a header.
func readHeader(cells []string) (*columns, error) {
	names := foldHeader(cells)
	var repeated string
	find := func(best ...string) int {
		for _, name := range best {
			if i := slices.Index(names, name); i >= 0 {
				if slices.Contains(names[i+1:], name) {
					repeated = cells[i]
				}
				return i
			}
		}
		return -1
	}
	c := &columns{
		names:   names,
		group:   find("groupemail", "groupemailaddress", "groupaddress", "group", "groupkey", "groups", "groupname"),
		groupID: find("groupid"), memberID: find("memberid", "id"),
		member: find("memberemail", "memberemailaddress", "memberaddress", "useremail", "email", "emailaddress", "member", "members", "user", "memberkey"),
		role:   find("memberrole", "role"), kind: find("membertype", "type"), decision: find("decision"), via: find("via"),
		membersByRole: map[string]int{}, countByRole: map[string]int{},
	}
	if c.group < 0 && find("email") >= 0 || find("owners", "managers") >= 0 && find("members") >= 0 {
		for role, name := range map[string]string{schema.RoleOwner: "owners", schema.RoleManager: "managers", schema.RoleMember: "members"} {
			if i := find(name); i >= 0 {
				c.membersByRole[role], c.countByRole[role] = i, find(name+"count")
			}
		}
	}
	switch {
	case len(c.membersByRole) > 0 && c.group < 0:
		c.group, c.groupID = find("email"), find("id")
	case len(c.membersByRole) > 0:
	case c.group < 0 && c.memberID < 0, c.group < 0 && c.groupID < 0, c.member < 0 && find("memberid") < 0:
		return nil, nil
	case find("changenumber") >= 0, find("rule") >= 0 && find("severity") >= 0:
		return nil, errNotRoster
	}
	if c.group < 0 && c.groupID < 0 {
		return nil, nil
	}
	if repeated != "" {
		return nil, fmt.Errorf("the header has two columns named %q. Remove or rename one", repeated)
	}
	return c, nil
}
