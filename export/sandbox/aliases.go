package sandbox

import (
	"cmp"
	"slices"
	"strings"
)

type aliasResource struct {
	Kind         string `json:"kind"`
	ID           string `json:"id"`
	PrimaryEmail string `json:"primaryEmail"`
	Alias        string `json:"alias"`
}

func (g *group) aliasResource(alias string) aliasResource {
	return aliasResource{"admin#directory#alias", g.id, g.email, alias}
}

func (*Server) listAliases(_ request, g *group) *reply {
	list := struct {
		Kind    string          `json:"kind"`
		Aliases []aliasResource `json:"aliases,omitempty"`
	}{Kind: "admin#directory#aliases"}
	for _, alias := range g.aliases {
		list.Aliases = append(list.Aliases, g.aliasResource(alias))
	}
	return ok(list)
}

// Google documents no audit event for aliases. The names logged here are the
// sandbox's own, so groupsnap stores them and names no actor from them.

func (s *Server) insertAlias(r request, g *group) *reply {
	write, refusal := decode[aliasResource](r)
	alias := strings.ToLower(write.Alias)
	refusal = cmp.Or(refusal, s.checkFree(alias))
	if refusal != nil {
		return refusal
	}
	g.aliases = append(g.aliases, alias)
	s.accounts[alias] = g.account
	g.version++
	s.logGroup(r, g, "SANDBOX_ADD_ALIAS", parameter{"ALIAS", alias})
	return ok(g.aliasResource(alias))
}

func (s *Server) deleteAlias(r request, g *group) *reply {
	alias := strings.ToLower(r.PathValue("alias"))
	i := slices.IndexFunc(g.aliases, func(known string) bool { return strings.EqualFold(known, alias) })
	if i < 0 {
		return notFound("alias")
	}
	g.aliases = slices.Delete(g.aliases, i, i+1)
	delete(s.accounts, alias)
	g.version++
	s.logGroup(r, g, "SANDBOX_REMOVE_ALIAS", parameter{"ALIAS", alias})
	return noContent()
}
