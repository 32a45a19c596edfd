package export

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/watch"
)

func (d *doctor) separatesDuties() bool {
	policy, err := audit.ReadPolicy(d.Policy)
	return err == nil && policy.SeparatesDuties()
}

// checkDuties passes only if, in the last snapshot, each line of separation_of_duties matches and could be followed.
func (d *doctor) checkDuties(ctx context.Context) error {
	policy, err := audit.ReadPolicy(d.Policy)
	if err != nil {
		return err
	}
	return d.withHead(ctx, func(a *draft.Target, head *archive.Snapshot) error {
		if head == nil {
			return skipError("its lines are checked once there is a snapshot")
		}
		w := &watch.Watch{Policy: policy, Collect: d.Collect, Archive: a}
		gaps, err := w.DutyGaps(ctx, head)
		if err != nil {
			return err
		}
		causes := strings.Join(slices.Concat(gaps.Unmatched, gaps.Unread), "; ")
		switch {
		case len(gaps.Unmatched) > 0:
			return fmt.Errorf("in snapshot %d, %s. Correct the policy, or take a snapshot if this one is out of date",
				head.Number, causes)
		case len(gaps.Unread) > 0:
			return skipError(fmt.Sprintf("in snapshot %d, %s", head.Number, causes))
		}
		d.seen = fmt.Sprintf("each line matches in snapshot %d; `groupsnap findings` lists any conflicts", head.Number)
		return nil
	})
}
