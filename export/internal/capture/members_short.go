package capture

import (
	"context"
	"errors"

	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/schema"
)

var errShortList = errors.New("Google's list was short. Known members were kept unless Google confirmed their removal; new ones may be missing")

// mayBeShort reports whether a list that is as long as Google's count could still lack members.
func mayBeShort(count int, rows []schema.Member, base *schema.Group, old []schema.Member) bool {
	if len(old) == 0 {
		return false
	}
	// The count is older than the list, so it may not show a missing page.
	if len(rows) > 0 && len(rows)%membersPerPage == 0 {
		return true
	}
	// If Google counts users only, nested groups can make up for missing users.
	countsAllRows := count == len(rows) && base != nil && base.DirectMembersCount == len(old)
	return count > countUsers(rows) && !countsAllRows
}

// stillMembers asks Google about each member that a doubtful list lacks. It returns
// those that Google has, and those about whom it gives no answer.
func (p *memberPart) stillMembers(group *schema.Group, missing []schema.Member) ([]schema.Member, error) {
	removed := make([]bool, len(missing))
	asks, ctx := errgroup.WithContext(p.reading)
	asks.SetLimit(workers)
	for i := 0; i < len(missing) && ctx.Err() == nil; i++ {
		asks.Go(func() error {
			member, err := p.Workspace.Member(ctx, group.GroupID, missing[i].Key())
			if member != nil {
				missing[i] = p.seenNow(*member)
			}
			removed[i] = member == nil && err == nil
			return err
		})
	}
	_ = asks.Wait() // one failure ends the asking, so that the group cannot hold up the run
	if len(missing) > 0 && p.reading.Err() != nil {
		return nil, context.Cause(p.reading)
	}
	var kept []schema.Member
	for i, member := range missing {
		if !removed[i] {
			kept = append(kept, member)
		}
	}
	return kept, nil
}
