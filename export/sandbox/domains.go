package sandbox

import (
	"net/http"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/schema"
)

const (
	primaryDomain   = "example.com"
	secondaryDomain = "example.org"
	aliasDomain     = "example.net"
)

func isOurs(address string) bool {
	return slices.Contains([]string{primaryDomain, secondaryDomain, aliasDomain}, strings.ToLower(schema.DomainOf(address)))
}

func isOurCustomer(id string) bool { return id == Customer || id == "my_customer" }

func isAddress(text string) bool {
	local, domain, _ := strings.Cut(text, "@")
	return local != "" && strings.Contains(domain, ".") && !strings.ContainsAny(text, " \t\r\n") &&
		!strings.Contains(domain, "@")
}

func (*Server) listDomains(r request) *reply {
	if !isOurCustomer(r.PathValue("customer")) {
		return failure(http.StatusBadRequest, "badRequest", "Bad Request")
	}
	type alias struct {
		Name     string `json:"domainAliasName"`
		Parent   string `json:"parentDomainName"`
		Verified bool   `json:"verified"`
	}
	type domain struct {
		Name      string  `json:"domainName"`
		IsPrimary bool    `json:"isPrimary"`
		Verified  bool    `json:"verified"`
		Aliases   []alias `json:"domainAliases,omitempty"`
	}
	return ok(map[string][]domain{"domains": {
		{primaryDomain, true, true, []alias{{aliasDomain, primaryDomain, true}}},
		{secondaryDomain, false, true, nil},
	}})
}
