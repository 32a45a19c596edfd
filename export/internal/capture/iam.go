package capture

import (
	"context"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// recordIAM stores the Cloud IAM bindings to groups.
func recordIAM(ctx context.Context, job Job, t *tenant, rec *recorder) error {
	return grantSource{
		part: archive.IAM, source: schema.SourceIAM,
		list: func(ctx context.Context, visit workspace.GrantVisitor) error {
			return job.Workspace.Bindings(ctx, job.Draft.IAMScope, "", visit)
		},
		about: func(ctx context.Context, group *schema.Group, visit workspace.GrantVisitor) error {
			for _, address := range slices.Concat([]string{group.Email}, group.Aliases, group.NonEditableAliases) {
				if err := job.Workspace.Bindings(ctx, job.Draft.IAMScope, address, visit); err != nil {
					return err
				}
			}
			return nil
		},
	}.record(ctx, job, t, rec)
}

func probeIAM(ctx context.Context, google *workspace.Client, options ProbeOptions) error {
	return google.ProbeIAM(ctx, options.IAMScope)
}
