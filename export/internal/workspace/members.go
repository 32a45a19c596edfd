package workspace

import (
	"cmp"
	"context"
	"errors"
	"slices"

	directory "google.golang.org/api/admin/directory/v1"
)

// MemberList is a group's direct members, in order of address and id.
type MemberList struct {
	Members []Member
	Count   int  // Google's own count
	Short   bool // the list is shorter than it should be, also on a second reading
}

// Members reads the members of a group that Google counts so many in. It gives
// ErrGone if the group turns out to be deleted.
func (c *Client) Members(ctx context.Context, groupID string, count int) (MemberList, error) {
	list, err := c.listMembers(ctx, groupID, count)
	if err == nil && !list.Short || err != nil && !is(err, missing) {
		return list, err
	}
	// The group may have shrunk, or gone, since it was listed.
	group, err := c.Group(ctx, groupID)
	if err != nil {
		return MemberList{}, err
	}
	return c.listMembers(ctx, groupID, group.DirectMembersCount)
}

func (c *Client) listMembers(ctx context.Context, groupID string, count int) (MemberList, error) {
	var members []Member
	circular, err := eachPage(func(token string) (string, error) {
		page, err := call(ctx, c.groupsAPI, func(ctx context.Context) (*directory.Members, error) {
			list := c.groups.Members.List(groupID).MaxResults(pageSize).Context(ctx)
			if token != "" {
				list.PageToken(token)
			}
			return notNull(list.Do())
		})
		if err != nil {
			return "", err
		}
		members = slices.Grow(members, len(page.Members))
		for _, member := range page.Members {
			if member != nil && (member.Id != "" || address(member.Email) != "") {
				members = append(members, normaliseMember(member))
			}
		}
		return page.NextPageToken, nil
	})
	if err != nil {
		return MemberList{}, err
	}
	order := func(a, b Member) int { return cmp.Or(cmp.Compare(a.Email, b.Email), cmp.Compare(a.ID, b.ID)) }
	slices.SortStableFunc(members, order)
	members = slices.CompactFunc(members, func(a, b Member) bool { return order(a, b) == 0 })
	return MemberList{members, count, circular || len(members) < count}, nil
}

// Member asks about one member, by id or address. It returns nil if Google says that there is none.
func (c *Client) Member(ctx context.Context, groupID, key string) (*Member, error) {
	member, err := call(ctx, c.groupsAPI, func(ctx context.Context) (*directory.Member, error) {
		member, err := notNull(c.groups.Members.Get(groupID, key).Context(ctx).Do())
		if err == nil && member.Id == "" && member.Email == "" {
			return nil, errors.New("a member without id or address")
		}
		return member, err
	})
	if is(err, missing) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return new(normaliseMember(member)), nil
}
