package export

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/capture"
	"github.com/groupsnap/groupsnap/export/internal/turn"
	"github.com/groupsnap/groupsnap/export/internal/watch"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
)

// errOvertaken means that another run is taking, or has just taken, the snapshot that a look calls for.
var errOvertaken = errors.New("another run has the next snapshot")

func (r *run) hasSensitiveGroups() bool {
	readsGrants := slices.Contains(r.Collect, archive.Roles) || slices.Contains(r.Collect, archive.IAM)
	return len(r.policy.SensitiveGroups()) > 0 || readsGrants && r.policy.HasSensitiveRoles()
}

// look compares the sensitive groups with head, which may be nil, and sets result.Unchanged if none differs.
func (r *run) look(ctx context.Context, head *archive.Snapshot, result *Result) error {
	isNew := func(part archive.Part) bool { return slices.Contains(r.Collect, part) && !head.Has(part) }
	if head == nil || isNew(archive.Members) || isNew(archive.Settings) ||
		r.policy.HasSensitiveRoles() && (isNew(archive.Roles) || isNew(archive.IAM)) {
		return nil // there is nothing to compare with
	}
	if err := r.checkScope(head); err != nil {
		return err
	}
	list, err := watch.Load(ctx, r.archive.Files(), head, r.policy)
	if err != nil {
		return err
	}
	client, err := workspace.New(ctx, r.workspaceOptions())
	if err != nil {
		return err
	}
	defer client.Close()
	look := watch.Look{
		List: list, Snapshot: head, Groups: client, Members: slices.Contains(r.Collect, archive.Members),
	}
	if slices.Contains(r.Collect, archive.Settings) {
		if look.Settings, err = client.For(ctx, capture.Parts()[partIndex(archive.Settings)].API); err != nil {
			return err
		}
	}
	r.prompt, err = look.Run(ctx)
	if result.Calls = client.Calls(); err != nil {
		return fmt.Errorf("cannot look at the sensitive groups: %w", err)
	}
	if result.Unchanged = r.prompt == nil; result.Unchanged {
		result.Unread = look.Unread
	}
	return nil
}

// announce tells looks that the snapshot after head is under way, so that they start no other. Only a look gives
// way: a regular run goes ahead regardless, and the race for the manifest settles it.
// The caller must call withdraw if it fails.
func (r *run) announce(ctx context.Context, head *archive.Snapshot) (withdraw func(), err error) {
	withdraw = func() {}
	if !r.hasSensitiveGroups() {
		return withdraw, nil
	}
	task, err := turn.Open(ctx, r.archive.Files(), fmt.Sprintf("state/taking/%06d", numberOf(head)+1))
	if err == nil {
		err = task.Take(ctx, r.now(), cmp.Or(r.Timeout, time.Hour)+grace)
	}
	switch {
	case err == nil:
		return func() { task.GiveUp(ctx) }, nil
	case !r.IfChanged:
		return withdraw, nil
	case errors.Is(err, turn.ErrTaken):
		return withdraw, errOvertaken
	}
	return withdraw, err
}

func numberOf(s *archive.Snapshot) int {
	if s == nil {
		return 0
	}
	return s.Number
}

func (r *run) prepareLooks(ctx context.Context, s *archive.Snapshot) {
	if !r.hasSensitiveGroups() {
		return
	}
	if err := watch.Save(ctx, r.archive.Files(), s, r.policy, r.prompt); err != nil {
		r.Logger.Info("looks will be slower until the next snapshot: " + err.Error())
	}
}
