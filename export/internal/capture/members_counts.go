package capture

import "github.com/groupsnap/groupsnap/schema"

func countMembers(group *schema.Group, rows []schema.Member) {
	var owners, managers, external int
	for i := range rows {
		switch rows[i].Role {
		case schema.RoleOwner:
			owners++
		case schema.RoleManager:
			managers++
		}
		if rows[i].External {
			external++
		}
	}
	group.MembersCount, group.OwnersCount, group.ManagersCount, group.ExternalCount = new(len(rows)), &owners, &managers, &external
	// Google does not say whether it counts nested groups, so both ways agree.
	group.CountMismatch = new(group.DirectMembersCount < countUsers(rows) || group.DirectMembersCount > len(rows))
}

func countUsers(rows []schema.Member) (users int) {
	for i := range rows {
		if rows[i].Type != schema.TypeGroup && rows[i].Type != schema.TypeCustomer {
			users++
		}
	}
	return users
}

func forgetMembers(g *schema.Group) {
	g.MembersState, g.MembersReadAt, g.CountMismatch = "", nil, nil
	g.MembersCount, g.OwnersCount, g.ManagersCount, g.ExternalCount = nil, nil, nil, nil
}
