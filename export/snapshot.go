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
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/watch"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// maxSavedAge covers Scheduler's six attempts of 30 minutes. Older reads are not one snapshot with new ones.
const maxSavedAge = 4 * time.Hour

// snapshot returns the slot's snapshot, or commits the next one. A run that loses
// the race for a number starts over: what it read may be older than the winner's.
// After a look it gives way instead, since the winner's snapshot probably has the difference.
func (r *run) snapshot(l limits, previous *archive.Snapshot, result *Result) (*archive.Snapshot, error) {
	lookCalls := result.Calls
	if err := r.archive.CheckTail(l.writing, previous); err != nil {
		return nil, err
	}
	var client *workspace.Client
	for {
		if err := r.checkScope(previous); err != nil {
			return nil, err
		}
		taken, err := r.snapshotForSlot(l.writing, previous)
		if err != nil || taken != nil {
			result.Repeated = taken != nil
			return taken, err
		}
		if client == nil {
			client, err = workspace.New(l.writing, r.workspaceOptions())
			if err != nil {
				return nil, err
			}
			defer client.Close()
		}
		life := cmp.Or(r.Timeout, time.Hour) + grace
		withdraw, err := r.watch.Announce(l.writing, numberOf(previous)+1, life, r.IfChanged)
		if err != nil {
			return nil, err
		}
		snapshot, folder, err := r.commitNext(l, client, previous)
		result.Calls = lookCalls + client.Calls()
		if err == nil {
			if err := r.archive.RemoveLeftovers(l.writing, snapshot, previous); err != nil {
				r.Logger.Debug("files of unfinished runs stay in the archive; they are harmless", "cause", err.Error())
			}
			return snapshot, nil
		}
		head, headErr := r.archive.Latest(l.writing)
		switch {
		case headErr != nil || head == nil || head.Number == numberOf(previous):
			withdraw()
			return nil, explainStop(l, err)
		case head.Folder == folder: // the commit worked, and only its reply was lost
			return head, nil
		case r.IfChanged:
			return nil, watch.ErrOvertaken
		}
		r.Logger.Info("another run committed first, so this one starts over", "snapshot", head.Number)
		previous = head
	}
}

// commitNext reads, compares, checks the rules and commits. It also returns the draft's folder.
func (r *run) commitNext(
	l limits, client *workspace.Client, previous *archive.Snapshot,
) (*archive.Snapshot, string, error) {
	manifest, err := r.newManifest(previous)
	if err != nil {
		return nil, "", err
	}
	fits := func(m *archive.Manifest) bool {
		return m.ToolVersion == manifest.ToolVersion && m.Customer == manifest.Customer && m.Domain == manifest.Domain &&
			slices.Equal(m.Collected, manifest.Collected)
	}
	saved, err := r.archive.SavedWork(l.writing, previous, manifest.StartedAt.Add(-maxSavedAge), fits)
	if err != nil {
		return nil, "", err
	}
	if saved != nil {
		manifest.StartedAt = saved.StartedAt
		r.Logger.Info("going on from saved work", "started_at", saved.StartedAt)
	}
	next := r.archive.Begin(previous, manifest)
	defer next.Abandon()

	err = capture.Take(l.writing, l.reading, capture.Job{
		Workspace: client, Archive: r.archive.Archive, Previous: previous, Saved: saved, Draft: next, Now: r.now,
		Progress:   r.Progress,
		SameTenant: previous != nil && r.Customer != workspace.MyCustomer && r.Customer == previous.Customer,
	})
	if errors.Is(err, capture.ErrStopped) {
		err = next.Save(l.writing)
		if err == nil {
			err = ErrPaused
		}
	}
	if err == nil {
		err = r.applyPolicy(l.writing, next)
	}
	if err != nil {
		return nil, "", err
	}
	r.outbox.OweSnapshot(l.writing, next.Number, next.Folder)
	snapshot, err := next.Commit(l.writing)
	return snapshot, next.Folder, err
}

func (r *run) newManifest(previous *archive.Snapshot) (archive.Manifest, error) {
	m := archive.Manifest{
		ToolVersion: Version(), Customer: r.Customer, Domain: r.Domain, Collected: r.Collect,
		InternalDomains: r.InternalDomains,
		StartedAt:       r.now(), PolicySHA256: r.policy.SHA256(), IfChanged: r.IfChanged,
	}
	if m.Has(archive.IAM) {
		m.IAMScope = r.IAMScope
	}
	if !r.ScheduledFor.IsZero() {
		m.ScheduledFor = new(r.slot())
	}
	if previous == nil {
		return m, nil
	}
	if m.Customer == workspace.MyCustomer {
		m.Customer = previous.Customer // the real id, if any run has given it
	}
	// Times must rise with numbers, or "the snapshot at that time" has no answer.
	behind := previous.FinishedAt.Sub(m.StartedAt)
	if behind > time.Minute {
		return m, fmt.Errorf("this machine's clock (%s) is before the end of snapshot %d (%s). Set the clock, or wait",
			m.StartedAt.Format(time.RFC3339), previous.Number, previous.FinishedAt.Format(time.RFC3339))
	}
	if behind >= 0 {
		m.StartedAt = previous.FinishedAt.Add(time.Microsecond)
	}
	return m, nil
}

// applyPolicy accepts the problems that the policy accepts, and records the findings.
func (r *run) applyPolicy(ctx context.Context, next *draft.Draft) error {
	written, err := next.Flush()
	if err != nil {
		return err
	}
	if !next.Complete() {
		policy, err := r.policy.WithHolders(ctx, written)
		if err != nil {
			return err
		}
		policy.Accept(&next.Manifest)
	}
	findings := draft.NewWriter[schema.Finding](ctx, next)
	next.NotChecked, err = r.watch.CheckRules(ctx, written, func(f schema.Finding) error { return findings.Write(f) })
	return err
}

// explainStop says what a bare "context canceled" means for the user.
func explainStop(l limits, err error) error {
	switch {
	case l.reading.Err() == nil:
	case errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("the deadline came before there was anything to save (%w). Raise --timeout", err)
	case errors.Is(err, context.Canceled):
		return fmt.Errorf("stopped; the archive is unchanged (%w)", err)
	}
	return err
}
