package capture

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// tenant is what every part starts from.
type tenant struct {
	groups  []schema.Group  // in order of id
	inside  map[string]bool // the organisation's domains
	earlier pastSnapshots
	parts   []groupPart // those that the walk reads
}

func newTenant(job Job, groups map[string]*schema.Group) *tenant {
	t := &tenant{
		groups:  make([]schema.Group, 0, len(groups)),
		inside:  map[string]bool{},
		earlier: pastSnapshots{job.Previous},
	}
	for _, id := range slices.Sorted(maps.Keys(groups)) {
		if group := groups[id]; group != nil {
			t.groups = append(t.groups, *group)
			t.inside[schema.DomainOf(group.Email)] = true
			for _, alias := range group.Aliases {
				t.inside[schema.DomainOf(alias)] = true
			}
		}
	}
	t.addInside(job, append([]string{job.Draft.Domain}, job.Draft.InternalDomains...))
	return t
}

// addInside also lists the domains in the manifest.
func (t *tenant) addInside(job Job, domains []string) {
	for _, domain := range domains {
		t.inside[domain] = true
	}
	delete(t.inside, "")
	job.Draft.InternalDomains = slices.Sorted(maps.Keys(t.inside))
}

func (t *tenant) isExternal(m *schema.Member) bool {
	if m.Email == "" || m.Type == schema.TypeCustomer {
		return m.Type == "EXTERNAL"
	}
	return !t.inside[schema.DomainOf(m.Email)]
}

func (t *tenant) closeParts() {
	for _, part := range t.parts {
		part.close()
	}
}

// pastSnapshots is a snapshot and those before it, newest first, as far as they have been read.
type pastSnapshots []*archive.Snapshot

// absentAt gives the last time at which the snapshots surely held all of one part of a group,
// and so the time after which anything new must have come.
func (p *pastSnapshots) absentAt(ctx context.Context, part archive.Part, id string) (time.Time, error) {
	hides := func(p archive.Problem) bool { return p.Part == part && (p.GroupID == "" || p.GroupID == id) }
	for i := 0; ; i++ {
		s := (*p)[i]
		isBaseline := s.Number <= max(1, s.Parts[part].First)
		isWhole := s.Has(part) && !slices.ContainsFunc(s.Problems, hides)
		if isBaseline || isWhole {
			return s.StartedAt, nil
		}
		if i+1 == len(*p) {
			previous, err := s.Previous(ctx)
			if err != nil {
				return time.Time{}, err
			}
			*p = append(*p, previous)
		}
	}
}
