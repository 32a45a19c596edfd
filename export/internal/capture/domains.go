package capture

import (
	"context"
	"maps"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/schema"
)

// recordDomains settles which domains count as inside the organisation.
func (r *run) recordDomains(ctx context.Context) error {
	r.inside = map[string]bool{r.Draft.Domain: true}
	for _, domain := range r.Draft.InternalDomains {
		r.inside[domain] = true
	}
	for i := range r.plan {
		r.inside[schema.DomainOf(r.plan[i].Email)] = true
		for _, alias := range r.plan[i].Aliases {
			r.inside[schema.DomainOf(alias)] = true
		}
	}
	if r.Draft.Has(archive.Domains) {
		domains, err := r.readDomains(ctx)
		if err != nil {
			return err
		}
		for i, domain := range domains {
			if domains[i].Stamp = r.Draft.Stamp(); domain.Verified {
				r.inside[domain.Domain] = true
			}
		}
		if err := draft.NewWriter[schema.Domain](ctx, r.Draft).Write(domains...); err != nil {
			return err
		}
	}
	delete(r.inside, "")
	r.Draft.InternalDomains = slices.Sorted(maps.Keys(r.inside))
	return nil
}

func (r *run) readDomains(ctx context.Context) ([]schema.Domain, error) {
	domains, err := r.Workspace.Domains(r.reading)
	if err == nil {
		for i := range domains {
			domains[i].ReadAt = r.Draft.StartedAt
		}
		return domains, nil
	}
	r.failed(archive.Domains, nil, err)
	last, err := r.Previous.LastWith(ctx, archive.Domains)
	if err != nil {
		return nil, err
	}
	return archive.ReadAll[schema.Domain](ctx, last)
}

func (r *run) isExternal(m *schema.Member) bool {
	if m.Email == "" || m.Type == schema.TypeCustomer {
		return m.Type == "EXTERNAL"
	}
	return !r.inside[schema.DomainOf(m.Email)]
}
