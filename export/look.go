package export

import (
	"context"
	"fmt"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/capture"
	"github.com/groupsnap/groupsnap/export/internal/watch"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
)

// look compares the sensitive groups with head, which may be nil, and sets result.Unchanged if none differs.
func (r *run) look(ctx context.Context, head *archive.Snapshot, result *Result) (*watch.Difference, error) {
	isNew := func(part archive.Part) bool { return slices.Contains(r.Collect, part) && !head.Has(part) }
	if head == nil || isNew(archive.Members) || isNew(archive.Settings) ||
		r.policy.HasSensitiveRoles() && (isNew(archive.Roles) || isNew(archive.IAM)) {
		return nil, nil // there is nothing to compare with
	}
	if err := r.checkScope(head); err != nil {
		return nil, err
	}
	list, err := watch.Load(ctx, r.archive.Files(), head, r.policy)
	if err != nil {
		return nil, err
	}
	client, err := workspace.New(ctx, r.workspaceOptions())
	if err != nil {
		return nil, err
	}
	defer client.Close()
	look := watch.Look{
		List: list, Snapshot: head, Groups: client, Members: slices.Contains(r.Collect, archive.Members),
	}
	if slices.Contains(r.Collect, archive.Settings) {
		if look.Settings, err = client.For(ctx, capture.Parts()[partIndex(archive.Settings)].API); err != nil {
			return nil, err
		}
	}
	prompt, err := look.Run(ctx)
	if result.Calls = client.Calls(); err != nil {
		return nil, fmt.Errorf("cannot look at the sensitive groups: %w", err)
	}
	if result.Unchanged = prompt == nil; result.Unchanged {
		result.Unread = look.Unread
	}
	return prompt, nil
}
