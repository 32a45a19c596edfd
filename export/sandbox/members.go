package sandbox

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/schema"
)

type memberResource struct {
	Kind string `json:"kind"`
	Etag string `json:"etag"`
	Member
}

func (m membership) resource() memberResource {
	return memberResource{"admin#directory#member", etag(m.id, len(m.role)), Member{m.id, m.email, m.role, m.kind, m.status}}
}

func (g *group) indexOf(key string) int {
	return slices.IndexFunc(g.members, func(m membership) bool { return m.id == key || strings.EqualFold(m.email, key) })
}

func (s *Server) inMember(serve func(request, *group, int) *reply) handler {
	return s.inGroup(func(r request, g *group) *reply {
		key := r.PathValue("member")
		i := g.indexOf(key)
		if user := s.find(key); i < 0 && user != nil && user.isStaff() {
			i = g.indexOf(cmp.Or(user.id, user.email))
		}
		if i < 0 {
			return notFound("memberKey")
		}
		return serve(r, g, i)
	})
}

func (*Server) listMembers(r request, g *group) *reply {
	if query := r.URL.Query(); query.Has("roles") || query.Has("includeDerivedMembership") {
		return invalid("the sandbox does not serve roles or includeDerivedMembership")
	}
	onPage, next, refusal := page(r, g.members, 200)
	list := struct {
		Kind    string           `json:"kind"`
		Members []memberResource `json:"members,omitempty"`
		Next    string           `json:"nextPageToken,omitempty"`
	}{Kind: "admin#directory#members", Next: next}
	for _, m := range onPage {
		list.Members = append(list.Members, m.resource())
	}
	return cmp.Or(refusal, ok(list))
}

func (*Server) getMember(_ request, g *group, i int) *reply { return ok(g.members[i].resource()) }

func readMemberWrite(r request) (Member, *reply) {
	write, refusal := decode[Member](r)
	if !slices.Contains([]string{"", schema.RoleOwner, schema.RoleManager, schema.RoleMember}, write.Role) {
		refusal = invalid("role")
	}
	return write, refusal
}

func (s *Server) insertMember(r request, g *group) *reply {
	write, refusal := readMemberWrite(r)
	who := s.find(cmp.Or(write.Email, write.ID))
	switch {
	case refusal != nil:
		return refusal
	case write.Email == "" && write.ID == "":
		return failure(http.StatusBadRequest, "required", "Missing required field: memberKey")
	case who == nil && !isAddress(write.Email), who == g.account:
		return invalid("memberKey")
	case write.ID != "" && write.Email != "" && (who == nil || who.id != write.ID || who.email != write.Email):
		who = s.strayRow(write)
		if slices.ContainsFunc(g.members, func(m membership) bool { return m.id == who.id && m.email == who.email }) {
			return duplicate("Member already exists.")
		}
	case who == nil:
		who = s.person(write.Email)
	case g.indexOf(cmp.Or(who.id, who.email)) >= 0:
		return duplicate("Member already exists.")
	}
	added := membership{who, cmp.Or(write.Role, schema.RoleMember)}
	g.members = append(g.members, added)
	if strings.EqualFold(r.actor(), who.email) {
		s.log(r, "groups", "moderator_action", "join", parameter{"group_email", g.email})
	} else {
		s.logMember(r, g, who, "ADD_GROUP_MEMBER", "add_member")
	}
	return ok(added.resource())
}

// strayRow is a member under exactly this id and address, which no rename changes. Google has such rows where an
// address was added before its account existed, and where an account is in a group under a second address.
func (s *Server) strayRow(write Member) *account {
	row := &account{id: write.ID, email: strings.ToLower(write.Email), kind: schema.TypeUser}
	if owner := s.find(write.ID); owner != nil {
		row.kind = owner.kind
		row.status = owner.status
	}
	return row
}

func (s *Server) updateMember(r request, g *group, i int) *reply {
	write, refusal := readMemberWrite(r)
	if refusal != nil {
		return refusal
	}
	m := &g.members[i]
	if write.Role != "" && write.Role != m.role {
		s.logGroup(r, g, "UPDATE_GROUP_MEMBER", parameter{"USER_EMAIL", m.email}, parameter{"OLD_VALUE", m.role},
			parameter{"NEW_VALUE", write.Role})
		m.role = write.Role
	}
	return ok(m.resource())
}

func (s *Server) deleteMember(r request, g *group, i int) *reply {
	s.logMember(r, g, g.members[i].account, "REMOVE_GROUP_MEMBER", "remove_member")
	g.members = slices.Delete(g.members, i, i+1)
	return noContent()
}
