package sandbox

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/groupsnap/groupsnap/schema"
)

type groupResource struct {
	Kind               string   `json:"kind"`
	ID                 string   `json:"id,omitempty"`
	Etag               string   `json:"etag"`
	Email              string   `json:"email"`
	Name               string   `json:"name"`
	DirectMembersCount int      `json:"directMembersCount,string"`
	Description        string   `json:"description"`
	AdminCreated       bool     `json:"adminCreated"`
	Aliases            []string `json:"aliases,omitempty"`
	NonEditableAliases []string `json:"nonEditableAliases,omitempty"`
}

// groupWrite holds the fields that a write can set. Google ignores the others.
type groupWrite struct{ Email, Name, Description *string }

func (g *group) resource() groupResource {
	return groupResource{
		"admin#directory#group", g.id, etag(g.id, g.version), g.email, g.name,
		len(g.members), g.description, g.adminCreated, g.aliases, g.nonEditable,
	}
}

func etag(id string, version int) string {
	sum := sha256.Sum256(fmt.Append(nil, id, version))
	return `"` + base64.RawURLEncoding.EncodeToString(sum[:]) + `"`
}

func (s *Server) inGroup(serve func(request, *group) *reply) handler {
	return func(r request) *reply {
		if a := s.find(r.PathValue("group")); a != nil && a.group != nil {
			return serve(r, a.group)
		}
		return notFound("groupKey")
	}
}

func (s *Server) listGroups(r request) *reply {
	query := r.URL.Query()
	groups := s.groups
	customer := query.Get("customer")
	domain := strings.ToLower(query.Get("domain"))
	switch {
	case customer == "" && domain == "", customer != "" && !isOurCustomer(customer):
		return failure(http.StatusBadRequest, "badRequest", "Bad Request")
	case query.Has("query") || query.Has("userKey"):
		return invalid("the sandbox does not serve query or userKey")
	case domain != "" && !isOurs("@"+domain):
		return failure(http.StatusNotFound, "notFound", "Domain not found.")
	case domain != "":
		groups = slices.DeleteFunc(slices.Clone(groups), func(g *group) bool {
			return !strings.EqualFold(schema.DomainOf(g.email), domain)
		})
	}
	onPage, next, refusal := page(r, groups, 200)
	list := struct {
		Kind   string          `json:"kind"`
		Groups []groupResource `json:"groups,omitempty"`
		Next   string          `json:"nextPageToken,omitempty"`
	}{Kind: "admin#directory#groups", Next: next}
	for _, g := range onPage {
		list.Groups = append(list.Groups, g.resource())
	}
	return cmp.Or(refusal, ok(list))
}

func (*Server) getGroup(_ request, g *group) *reply { return ok(g.resource()) }

// readGroupWrite checks a write to g, which is nil for a new group.
func (s *Server) readGroupWrite(r request, g *group) (groupWrite, *reply) {
	write, refusal := decode[groupWrite](r)
	switch {
	case refusal != nil:
	case write.Description != nil && utf8.RuneCountInString(*write.Description) > 4096:
		refusal = invalid("description")
	case write.Email != nil:
		*write.Email = strings.ToLower(*write.Email)
		if holder := s.find(*write.Email); g == nil || holder != g.account {
			refusal = s.checkFree(*write.Email)
		}
	case g == nil:
		refusal = failure(http.StatusBadRequest, "required", "Missing required field: email")
	}
	return write, refusal
}

func (s *Server) checkFree(address string) *reply {
	switch {
	case !isAddress(address):
		return invalid("email")
	case !isOurs(address):
		return failure(http.StatusForbidden, "forbidden", "Not Authorized to access this resource/api")
	case s.opts.AliasDomain && schema.DomainOf(address) == aliasDomain:
		return invalid("an address in an alias domain cannot be given out")
	case s.find(address) != nil:
		return duplicate("Entity already exists.")
	}
	return nil
}

func (s *Server) insertGroup(r request) *reply {
	write, refusal := s.readGroupWrite(r, nil)
	if refusal != nil {
		return refusal
	}
	g := s.newGroup(*write.Email)
	g.created = stamp(s.opts.Now())
	g.name, _, _ = strings.Cut(g.email, "@")
	if write.Name != nil {
		g.name = *write.Name
	}
	if write.Description != nil {
		g.description = *write.Description
	}
	s.sortGroups()
	s.logGroup(r, g, "CREATE_GROUP")
	return ok(g.resource())
}

// updateGroup serves patch and update alike: Google's update also keeps the fields that are left out.
func (s *Server) updateGroup(r request, g *group) *reply {
	write, refusal := s.readGroupWrite(r, g)
	if refusal != nil {
		return refusal
	}
	if write.Name != nil && *write.Name != g.name {
		g.name = *write.Name
		s.logGroup(r, g, "CHANGE_GROUP_NAME", parameter{"NEW_VALUE", g.name})
	}
	if write.Description != nil && *write.Description != g.description {
		g.description = *write.Description
		s.logGroup(r, g, "CHANGE_GROUP_DESCRIPTION")
	}
	if write.Email != nil && !strings.EqualFold(*write.Email, g.email) {
		s.logGroup(r, g, "CHANGE_GROUP_EMAIL", parameter{"NEW_VALUE", *write.Email})
		// The old address stays, as an alias.
		g.aliases = slices.DeleteFunc(g.aliases, func(alias string) bool { return alias == *write.Email })
		g.aliases = append(g.aliases, g.email)
		g.email = *write.Email
		s.accounts[*write.Email] = g.account
		s.setTestAlias(g)
		s.sortGroups()
	}
	g.version++
	return ok(g.resource())
}

func (s *Server) deleteGroup(r request, g *group) *reply {
	s.groups = slices.DeleteFunc(s.groups, func(other *group) bool { return other == g })
	s.remove(g.account)
	s.logGroup(r, g, "DELETE_GROUP")
	return noContent()
}
