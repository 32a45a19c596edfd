package sandbox

import (
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/schema"
)

// What people do in the Groups app has no API, and leaves nothing in the admin log.

// changeRoleInApp logs roles as that app has them: everyone is a member, and can be an owner or a manager besides.
func (s *Server) changeRoleInApp(r request, g *group, i int) *reply {
	write, refusal := readMemberWrite(r)
	if refusal != nil {
		return refusal
	}
	m := &g.members[i]
	if write.Role == "" || write.Role == m.role {
		return ok(m.resource())
	}
	logRole := func(name, role string) {
		if role != schema.RoleMember {
			s.log(r, "groups_enterprise", "moderator_action", name, parameter{"group_id", g.email},
				parameter{"member_id", m.email}, parameter{"member_role", strings.ToLower(role)})
		}
	}
	logRole("add_member_role", write.Role)
	logRole("remove_member_role", m.role)
	m.role = write.Role
	return ok(m.resource())
}

func (s *Server) invite(r request, g *group) *reply {
	write, refusal := decode[Member](r)
	address := strings.ToLower(write.Email)
	switch {
	case refusal != nil:
		return refusal
	case !isAddress(address):
		return invalid("email")
	}
	g.invited = append(g.invited, address)
	s.log(r, "groups", "moderator_action", "invite_user", parameter{"group_email", g.email},
		parameter{"user_email", address})
	return noContent()
}

// acceptInvitation makes the actor a member.
func (s *Server) acceptInvitation(r request, g *group) *reply {
	address := strings.ToLower(r.actor())
	if !slices.Contains(g.invited, address) {
		return notFound("invitation")
	}
	who := s.person(address)
	if g.indexOf(who.email) >= 0 {
		return duplicate("Member already exists.")
	}
	g.invited = slices.DeleteFunc(g.invited, func(invited string) bool { return invited == address })
	added := membership{who, schema.RoleMember}
	g.members = append(g.members, added)
	s.log(r, "groups", "moderator_action", "accept_invitation", parameter{"group_email", g.email})
	return ok(added.resource())
}
