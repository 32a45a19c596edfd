package workspace

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strings"

	directory "google.golang.org/api/admin/directory/v1"

	"github.com/groupsnap/groupsnap/schema"
)

// Members lists a group's direct members, as Google orders them.
func (c *Client) Members(ctx context.Context, groupID string) (members []Member, err error) {
	fetch := paged(c.api, func(ctx context.Context, token string) (*directory.Members, error) {
		return from(c.directory.Members.List(groupID), token).MaxResults(PageSize).Context(ctx).Do()
	}, func(r *directory.Members) page[directory.Member] {
		return page[directory.Member]{r.Members, r.NextPageToken}
	})
	err = eachItem(ctx, fetch, memberKey, func(m *directory.Member) { members = append(members, normaliseMember(m)) })
	if err != nil {
		return nil, err
	}
	return members, nil
}

func memberKey(m *directory.Member) string { return cmp.Or(m.Id, address(m.Email)) }

// Member asks about one member, by id or address. It returns nil if Google says that there is none.
func (c *Client) Member(ctx context.Context, groupID, key string) (*schema.Member, error) {
	member, err := call(ctx, c.api, func(ctx context.Context) (*schema.Member, error) {
		member, err := c.directory.Members.Get(groupID, key).Context(ctx).Do()
		if err != nil {
			return nil, err
		}
		if memberKey(member) == "" {
			return nil, errors.New("a member without id or address")
		}
		return new(normaliseMember(member).Record()), nil
	})
	switch {
	case err == nil || strings.Contains(err.Error(), "groupKey"): // a missing group says nothing of one member
		return member, err
	case statusOf(err) == http.StatusBadRequest && strings.Contains(err.Error(), "Missing required field: memberKey"):
		return nil, nil
	}
	return orNil(member, err)
}
