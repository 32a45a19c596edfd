package workspace

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	directory "google.golang.org/api/admin/directory/v1"

	"github.com/groupsnap/groupsnap/schema"
)

// userFields keeps Google from sending phone numbers and home addresses.
const userFields = "id,primaryEmail,aliases,nonEditableAliases,suspended,suspensionTime,archived,archivalTime," +
	"deletionTime,isAdmin,isDelegatedAdmin,isEnrolledIn2Sv,isEnforcedIn2Sv,lastLoginTime,creationTime,orgUnitPath," +
	"relations"

// Users visits the organisation's accounts, or else those that were deleted in the last 20 days.
func (c *Client) Users(ctx context.Context, deleted bool, visit func(*schema.User)) error {
	return eachItem(ctx, c.userPages(deleted, 500), func(u *directory.User) string { return u.Id }, func(u *directory.User) {
		user := normaliseUser(u)
		if deleted {
			user.State = schema.UserDeleted
		}
		visit(user)
	})
}

func (c *Client) userPages(deleted bool, size int64) func(context.Context, string) (page[directory.User], error) {
	return paged(c.api, func(ctx context.Context, token string) (*directory.Users, error) {
		list := from(c.directory.Users.List(), token).Customer(c.opts.Customer).MaxResults(size).Context(ctx)
		if deleted {
			list.ShowDeleted("true")
		}
		return list.Fields("nextPageToken,users(" + userFields + ")").Do()
	}, func(r *directory.Users) page[directory.User] { return page[directory.User]{r.Users, r.NextPageToken} })
}

// User reads one account by id. It returns nil if Google says that there is none.
func (c *Client) User(ctx context.Context, id string) (*schema.User, error) {
	return orNil(call(ctx, c.api, func(ctx context.Context) (*schema.User, error) {
		user, err := c.directory.Users.Get(id).Fields(userFields).Context(ctx).Do()
		switch {
		case answered(err, http.StatusPreconditionFailed, "User is deleted"):
			return nil, nil
		case err != nil:
			return nil, err
		case user.Id == "":
			return nil, errors.New("an account without an id")
		case instant(user.DeletionTime) != nil:
			return nil, nil
		}
		return normaliseUser(user), nil
	}))
}

func normaliseUser(u *directory.User) *schema.User {
	user := &schema.User{
		UserID: u.Id, Email: address(u.PrimaryEmail), Aliases: addresses(u.Aliases), State: schema.UserActive,
		IsAdmin: u.IsAdmin, IsDelegatedAdmin: u.IsDelegatedAdmin,
		IsEnrolledIn2SV: u.IsEnrolledIn2Sv, IsEnforcedIn2SV: u.IsEnforcedIn2Sv,
		LastLoginAt: instant(u.LastLoginTime), CreatedAt: instant(u.CreationTime), DeletedAt: instant(u.DeletionTime),
		OrgUnit: constant(u.OrgUnitPath), Manager: constant(managerOf(u)),
		NonEditableAliases: addresses(u.NonEditableAliases),
	}
	if u.Suspended {
		user.State = schema.UserSuspended
		user.SuspendedAt = instant(u.SuspensionTime)
	}
	if u.Archived {
		user.State = schema.UserArchived
		user.ArchivedAt = instant(u.ArchivalTime)
	}
	return user
}

// managerOf decodes the relations a second time, since the generated client leaves them untyped.
func managerOf(u *directory.User) (manager string) {
	var relations []directory.UserRelation
	encoded, err := json.Marshal(u.Relations)
	if err != nil || json.Unmarshal(encoded, &relations) != nil {
		return ""
	}
	for _, relation := range relations {
		if relation.Type == "manager" {
			manager = cmp.Or(manager, strings.TrimSpace(relation.Value))
		}
	}
	if strings.Contains(manager, "@") {
		return address(manager)
	}
	return manager
}
