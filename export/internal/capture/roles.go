package capture

import (
	"context"
	"sync"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// recordRoles stores the admin roles that groups hold.
func recordRoles(ctx context.Context, job Job, t *tenant, rec *recorder) error {
	google := job.Workspace
	// The second witness gets names of its own, or one wrong name would be a change.
	namesAgain := sync.OnceValues(func() (map[int64]string, error) { return google.RoleNames(job.reading) })
	return grantSource{
		part: archive.Roles, source: schema.SourceWorkspace,
		list: func(ctx context.Context, visit workspace.GrantVisitor) error {
			names, err := google.RoleNames(ctx)
			if err != nil {
				return err
			}
			return google.RoleAssignments(ctx, names, "", visit)
		},
		about: func(ctx context.Context, group *schema.Group, visit workspace.GrantVisitor) error {
			names, err := namesAgain()
			if err != nil {
				return err
			}
			return google.RoleAssignments(ctx, names, group.GroupID, visit)
		},
	}.record(ctx, job, t, rec)
}

func probeRoles(ctx context.Context, google *workspace.Client, _ ProbeOptions) error {
	return google.ProbeRoles(ctx)
}
