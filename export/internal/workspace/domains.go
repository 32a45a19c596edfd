package workspace

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"

	directory "google.golang.org/api/admin/directory/v1"

	"github.com/groupsnap/groupsnap/schema"
)

// Domains reads the organisation's domains and domain aliases, in order of name.
func (c *Client) Domains(ctx context.Context) ([]schema.Domain, error) {
	answer, err := call(ctx, c.api, func(ctx context.Context) (*directory.Domains2, error) {
		answer, err := c.directory.Domains.List(c.opts.Customer).Context(ctx).Do()
		if err == nil && len(answer.Domains) == 0 {
			return nil, errors.New("a tenant without domains")
		}
		return answer, err
	})
	if statusOf(err) == http.StatusBadRequest {
		err = c.withScopeHint(err)
	}
	if err != nil {
		return nil, err
	}
	var domains []schema.Domain
	for _, domain := range answer.Domains {
		if domain == nil {
			continue
		}
		name := address(domain.DomainName)
		domains = append(domains, schema.Domain{Domain: name, IsPrimary: domain.IsPrimary, Verified: domain.Verified})
		for _, alias := range domain.DomainAliases {
			if alias != nil {
				domains = append(domains, schema.Domain{
					Domain: address(alias.DomainAliasName), Verified: alias.Verified, AliasOf: name,
				})
			}
		}
	}
	slices.SortStableFunc(domains, func(a, b schema.Domain) int { return cmp.Compare(a.Domain, b.Domain) })
	return slices.CompactFunc(domains, func(a, b schema.Domain) bool { return a.Domain == b.Domain }), nil
}
