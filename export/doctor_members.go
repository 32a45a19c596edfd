package export

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/groupsnap/groupsnap/export/internal/decide"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// These checks try what Google does not document about members. groupsnap is
// built to be right either way, so most answers are only reported.

const (
	// mostSampled bounds the groups that are read in search of one with a nested group.
	mostSampled = 30
	// nobody has the shape of an account's id.
	nobody = "100000000000000000000"
)

// sampleGroup is a small group with its members.
type sampleGroup struct {
	schema.Group
	members []schema.Member
	child   int // the index of a nested group among them, or -1
}

// findSample picks a group with members, and with a nested group if one is at hand.
func (d *doctor) findSample(ctx context.Context) error {
	small := slices.DeleteFunc(slices.Clone(d.groups), func(g schema.Group) bool {
		return g.DirectMembersCount == 0 || g.DirectMembersCount >= workspace.PageSize
	})
	for _, group := range small[:min(mostSampled, len(small))] {
		if d.sample != nil && d.sample.child >= 0 {
			break
		}
		if members := d.membersOf(ctx, group.GroupID); len(members) > 0 {
			child := slices.IndexFunc(members, func(m schema.Member) bool { return m.Type == schema.TypeGroup })
			d.sample = &sampleGroup{Group: group, members: members, child: child}
		}
	}
	if d.sample == nil {
		return skipError("it needs a group whose members can be read")
	}
	return nil
}

// membersOf gives none for a group that cannot be read: the check of members reports that.
func (d *doctor) membersOf(ctx context.Context, id string) (members []schema.Member) {
	listed, _ := d.client.Members(ctx, id)
	for _, member := range listed {
		members = append(members, member.Record())
	}
	return members
}

func (d *doctor) checkCount(ctx context.Context) error {
	if err := d.findSample(ctx); err != nil {
		return err
	}
	count := d.sample.DirectMembersCount
	members := d.sample.members
	switch {
	case !decide.CountFits(count, members):
		d.seen = fmt.Sprintf("Google counts %d members in %s and lists %d. A count above the list makes snapshots incomplete",
			count, d.sample.Email, len(members))
	case d.sample.child < 0:
		d.seen = "it fits the list; no nested group was at hand to try"
	case count == len(members):
		d.seen = "it includes nested groups"
	default:
		d.seen = "it leaves out nested groups"
	}
	return nil
}

func (d *doctor) checkMemberGet(ctx context.Context) error {
	if d.sample == nil {
		return skipError("it needs a group whose members can be read")
	}
	id := d.sample.GroupID
	members := d.sample.members
	member, err := d.client.Member(ctx, id, members[0].Key())
	if err == nil && member == nil {
		err = errors.New("Google lists a member, but cannot find them by id")
	}
	if err == nil {
		member, err = d.client.Member(ctx, id, nobody)
	}
	if err == nil && member != nil {
		err = errors.New("Google finds a member who does not exist")
	}
	if err != nil {
		return fmt.Errorf("%w. Changes may be recorded late. Please report this, "+
			"with the output of `groupsnap doctor --json`", err)
	}
	d.seen = "it tells members from others"
	if d.sample.child < 0 {
		return nil
	}
	for _, nested := range d.membersOf(ctx, members[d.sample.child].Key()) {
		if !slices.ContainsFunc(members, func(m schema.Member) bool { return m.Key() == nested.Key() }) {
			found, err := d.client.Member(ctx, id, nested.Key())
			verb := "does not find"
			if found != nil {
				verb = "also finds"
			}
			d.seen += ", and " + verb + " those of a nested group"
			return err
		}
	}
	return nil
}
