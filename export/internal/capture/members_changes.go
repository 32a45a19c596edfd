package capture

import (
	"context"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/compare"
	"github.com/groupsnap/groupsnap/schema"
)

// compare gives the member changes that are certain. base is the group's row in
// the last snapshot that collected members, and old its members there.
func (p *memberPart) compare(ctx context.Context, group, base *schema.Group, old, rows []schema.Member) (memberOutcome, error) {
	// A group that was created while members were collected is known to have started empty.
	startedEmpty := group.FirstSnapshot > 1 && group.FirstSnapshot >= p.Draft.Parts[archive.Members].First
	outcome := memberOutcome{tracked: startedEmpty || base != nil && base.MembersState.Known()}
	if !outcome.tracked || group.MembersState != schema.StateRead && group.MembersState != schema.StatePartial {
		return outcome, nil
	}
	since, err := p.knownAt(ctx, group, base)
	outcome.changes = compare.Members(*group, old, rows, since)

	// Where no list was ever whole and Google now hides fewer members, some
	// of the new faces were there all along, and there is no telling which.
	if !startedEmpty && base.MembersReadAt == nil && group.DirectMembersCount-len(rows) < base.DirectMembersCount-len(old) {
		outcome.tracked = false
		outcome.changes = slices.DeleteFunc(outcome.changes, func(c schema.Change) bool { return c.Kind == schema.MemberAdded })
	}
	return outcome, err
}

// knownAt is the last time at which a member that is new was known to be absent.
func (p *memberPart) knownAt(ctx context.Context, group, base *schema.Group) (time.Time, error) {
	switch {
	case base != nil && base.MembersReadAt != nil:
		return *base.MembersReadAt, nil
	case group.FirstSnapshot == p.Draft.Number:
		return p.listedAt, nil
	}
	// No list was ever whole, so all that is known is when the group did not exist yet.
	beforeCreation, err := p.Archive.Snapshot(ctx, max(1, group.FirstSnapshot-1))
	if err != nil {
		return time.Time{}, err
	}
	return lastWholeListing(ctx, beforeCreation)
}
