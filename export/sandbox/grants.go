package sandbox

import (
	"cmp"
	"hash/crc32"
	"net/http"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/schema"
)

// IAMScope is the Cloud organisation that holds the tenant's IAM bindings.
const IAMScope = "organizations/123456789"

// grant is a role that a group holds, as POST /sandbox/grants takes it.
type grant struct {
	Group, Source, Role, Resource, Condition string

	holder *account // nil for the founder's own
}

func (g grant) roleID() int64 { return int64(crc32.ChecksumIEEE([]byte(g.Role))) }

// foundersGrants are in every tenant: someone has to be the admin.
var foundersGrants = []grant{
	{Source: schema.SourceWorkspace, Role: "_SEED_ADMIN_ROLE"},
	{Source: schema.SourceIAM, Role: "roles/owner", Resource: "//cloudresourcemanager.googleapis.com/" + IAMScope},
}

func (s *Server) readGrant(r request) (grant, *reply) {
	g, refusal := decode[grant](r)
	g.holder = s.find(g.Group)
	hasPlace := g.Source == schema.SourceWorkspace || g.Source == schema.SourceIAM && g.Resource != ""
	switch {
	case refusal != nil:
	case g.holder == nil || g.holder.group == nil:
		refusal = notFound("group")
	case g.Role == "" || !hasPlace:
		refusal = invalid("give a role, and the source workspace, or the source iam and a resource")
	}
	return g, refusal
}

func (s *Server) insertGrant(r request) *reply {
	g, refusal := s.readGrant(r)
	if refusal == nil {
		s.grants = append(s.grants, g)
	}
	return cmp.Or(refusal, noContent())
}

func (s *Server) deleteGrant(r request) *reply {
	g, refusal := s.readGrant(r)
	i := slices.IndexFunc(s.grants, func(held grant) bool {
		held.Group = g.Group
		return held == g
	})
	if refusal != nil || i < 0 {
		return cmp.Or(refusal, notFound("grant"))
	}
	s.grants = slices.Delete(s.grants, i, i+1)
	return noContent()
}

func (s *Server) grantsWhere(keep func(grant) bool) (kept []grant) {
	for _, grants := range [][]grant{foundersGrants, s.grants} {
		for _, g := range grants {
			if keep(g) {
				kept = append(kept, g)
			}
		}
	}
	return kept
}

func (s *Server) isDeleted(a *account) bool { return a != nil && s.accounts[a.id] != a }

// items answers with one page of a list of the Directory API.
func items[T any](r request, list []T, most int) *reply {
	if !isOurCustomer(r.PathValue("customer")) {
		return failure(http.StatusBadRequest, "badRequest", "Bad Request")
	}
	onPage, next, refusal := page(r, list, most)
	return cmp.Or(refusal, ok(struct {
		Items []T    `json:"items,omitempty"`
		Next  string `json:"nextPageToken,omitempty"`
	}{onPage, next}))
}

func (s *Server) listRoles(r request) *reply {
	type role struct {
		ID   int64  `json:"roleId,string"`
		Name string `json:"roleName"`
	}
	var roles []role
	for _, g := range s.grantsWhere(func(g grant) bool { return g.Source == schema.SourceWorkspace }) {
		if role := (role{g.roleID(), g.Role}); !slices.Contains(roles, role) {
			roles = append(roles, role)
		}
	}
	return items(r, roles, 100)
}

func (s *Server) listAssignments(r request) *reply {
	type assignment struct {
		ID           int    `json:"roleAssignmentId,string"`
		RoleID       int64  `json:"roleId,string"`
		AssignedTo   string `json:"assignedTo"`
		AssigneeType string `json:"assigneeType"`
		ScopeType    string `json:"scopeType"`
		OrgUnitID    string `json:"orgUnitId,omitempty"`
		Condition    string `json:"condition,omitempty"`
	}
	var list []assignment
	key := r.URL.Query().Get("userKey")
	isAssigned := func(g grant) bool { return g.Source == schema.SourceWorkspace && !s.isDeleted(g.holder) }
	for i, g := range s.grantsWhere(isAssigned) {
		a := assignment{i + 1, g.roleID(), "100000000000000000001", "user", "CUSTOMER", "", g.Condition}
		if unit, limited := strings.CutPrefix(g.Resource, "orgUnits/"); limited {
			a.ScopeType = "ORG_UNIT"
			a.OrgUnitID = unit
		}
		if g.holder != nil {
			a.AssignedTo = g.holder.id
			a.AssigneeType = "group"
		}
		if key == "" || g.holder != nil && g.holder == s.find(key) {
			list = append(list, a)
		}
	}
	return items(r, list, 200)
}

// searchPolicies serves no query but policy:ADDRESS. A binding keeps the address as it was typed.
func (s *Server) searchPolicies(r request) *reply {
	query := r.URL.Query().Get("query")
	word, byPolicy := strings.CutPrefix(query, "policy:")
	switch {
	case r.PathValue("kind")+"/"+r.PathValue("node") != IAMScope+":searchAllIamPolicies":
		return failure(http.StatusForbidden, "forbidden", "The caller does not have permission")
	case query != "" && !byPolicy:
		return invalid("the sandbox serves only the query policy:ADDRESS")
	}
	word = strings.ToLower(strings.Trim(word, `"`))
	matching := s.grantsWhere(func(g grant) bool {
		return g.Source == schema.SourceIAM && strings.Contains(strings.ToLower(g.Group), word)
	})
	onPage, next, refusal := page(r, matching, 500)
	type binding struct {
		Role      string            `json:"role"`
		Members   []string          `json:"members"`
		Condition map[string]string `json:"condition,omitempty"`
	}
	type result struct {
		Resource string               `json:"resource"`
		Policy   map[string][]binding `json:"policy"`
	}
	list := struct {
		Results []result `json:"results,omitempty"`
		Next    string   `json:"nextPageToken,omitempty"`
	}{Next: next}
	for _, g := range onPage {
		b := binding{Role: g.Role, Members: []string{"group:" + g.Group}}
		if g.holder == nil {
			b.Members[0] = "user:admin@" + primaryDomain
		} else if s.isDeleted(g.holder) {
			b.Members[0] = "deleted:group:" + g.Group + "?uid=" + g.holder.id
		}
		if g.Condition != "" {
			b.Condition = map[string]string{"title": "Limit", "expression": g.Condition}
		}
		list.Results = append(list.Results, result{g.Resource, map[string][]binding{"bindings": {b}}})
	}
	return cmp.Or(refusal, ok(list))
}
