package export

import (
	"context"
	"fmt"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/watch"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
)

// look compares the sensitive groups with head, which may be nil, and says in the result if no snapshot is to follow.
func (r *run) look(ctx context.Context, head *archive.Snapshot, result *Result) error {
	if err := r.checkScope(head); err != nil {
		return err
	}
	client, err := workspace.New(ctx, r.workspaceOptions())
	if err != nil {
		return err
	}
	defer client.Close()
	google := watch.Google{Groups: client}
	if slices.Contains(r.Collect, archive.Members) {
		google.Members = client
	}
	if slices.Contains(r.Collect, archive.Settings) {
		google.Settings, err = client.For(ctx, apiOf(archive.Settings))
		if err != nil {
			return err
		}
	}
	verdict, err := r.watch.Look(ctx, google, head)
	result.Calls = client.Calls()
	if err != nil {
		return fmt.Errorf("cannot look at the sensitive groups: %w", err)
	}
	result.Unchanged = verdict.Unchanged
	result.Unknown = verdict.Unknown
	result.Deferred = verdict.Deferred
	if result.endsWithTheLook() {
		result.Unread = verdict.Unread
		result.UnreadAccepted = verdict.UnreadAccepted
		result.Unmatched = verdict.Unmatched
	}
	return nil
}
