package capture

import (
	"context"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/gather"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// recordDomains stores the organisation's domains. The verified ones count as inside.
func recordDomains(ctx context.Context, job Job, t *tenant, rec *recorder) error {
	last, err := job.Previous.LastWith(ctx, archive.Domains)
	if err != nil {
		return err
	}
	known, err := archive.ReadAll[schema.Domain](ctx, last)
	if err != nil {
		return err
	}
	// One short list would make insiders look like outsiders.
	d := gather.Doubt[[]schema.Domain]{Known: &known, Same: sameDomains}
	err = d.Settle(job.reading, func(ctx context.Context, _ *gather.Doubt[[]schema.Domain]) (*[]schema.Domain, error) {
		domains, err := job.Workspace.Domains(ctx)
		for i := range domains {
			domains[i].ReadAt = job.Draft.StartedAt
		}
		return &domains, err
	})
	if err != nil {
		rec.addProblem(archive.Domains, nil, err)
	}
	domains := *d.Value
	var verified []string
	for i, domain := range domains {
		domains[i].Stamp = job.Draft.Stamp()
		if domain.Verified {
			verified = append(verified, domain.Domain)
		}
	}
	t.addInside(job, verified)
	return draft.NewWriter[schema.Domain](ctx, job.Draft).Write(domains...)
}

// sameDomains takes any list for a baseline if none was known before.
func sameDomains(before, now *[]schema.Domain) bool {
	return len(*before) == 0 || slices.EqualFunc(*before, *now, func(a, b schema.Domain) bool {
		return a.Domain == b.Domain && a.Verified == b.Verified
	})
}

func probeDomains(ctx context.Context, google *workspace.Client, _ ProbeOptions) error {
	_, err := google.Domains(ctx)
	return err
}
