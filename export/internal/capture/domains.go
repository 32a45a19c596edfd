package capture

import (
	"context"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// recordDomains stores the organisation's domains. The verified ones count as inside.
func recordDomains(ctx context.Context, job Job, t *tenant, log *ledger) error {
	domains, err := job.Workspace.Domains(job.reading)
	for i := range domains {
		domains[i].ReadAt = job.Draft.StartedAt
	}
	if err != nil {
		log.failed(archive.Domains, nil, err)
		last, err := job.Previous.LastWith(ctx, archive.Domains)
		if err != nil {
			return err
		}
		if domains, err = archive.ReadAll[schema.Domain](ctx, last); err != nil {
			return err
		}
	}
	var verified []string
	for i, domain := range domains {
		if domains[i].Stamp = job.Draft.Stamp(); domain.Verified {
			verified = append(verified, domain.Domain)
		}
	}
	t.addInside(job, verified)
	return draft.NewWriter[schema.Domain](ctx, job.Draft).Write(domains...)
}

func probeDomains(ctx context.Context, google *workspace.Client, _ Trial) error {
	_, err := google.Domains(ctx)
	return err
}
