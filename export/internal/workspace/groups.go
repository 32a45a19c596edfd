package workspace

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	directory "google.golang.org/api/admin/directory/v1"

	"github.com/groupsnap/groupsnap/schema"
)

// ErrGone means that Google, asked by id, says that the group does not exist.
var ErrGone = errors.New("the group does not exist")

// Groups visits every listed group, perhaps twice. It reports whether the
// listing is known to be short; a listing can also be short without a sign.
func (c *Client) Groups(ctx context.Context, visit func(schema.Group)) (short bool, err error) {
	pages, rows := 0, 0
	short, err = eachPage(func(token string) (string, error) {
		page, err := c.groupsPage(ctx, token, pageSize)
		if err != nil {
			return "", err
		}
		pages, rows = pages+1, len(page.Groups)
		for _, group := range page.Groups {
			if group != nil && address(group.Email) != "" {
				visit(normaliseGroup(group))
			}
		}
		return page.NextPageToken, nil
	})
	if err != nil || short || pages > 1 || rows < pageSize {
		return short, err
	}
	// One full page with no token is suspect. A smaller page of the same groups must have one.
	page, err := c.groupsPage(ctx, "", pageSize-1)
	return err == nil && page.NextPageToken == "", err
}

func (c *Client) groupsPage(ctx context.Context, token string, size int64) (*directory.Groups, error) {
	page, err := call(ctx, c.groupsAPI, func(ctx context.Context) (*directory.Groups, error) {
		list := c.groups.Groups.List().MaxResults(size).Context(ctx)
		if token != "" {
			list.PageToken(token)
		}
		if c.opts.Domain != "" {
			list.Domain(c.opts.Domain)
		}
		if c.opts.Domain == "" || c.opts.Customer != MyCustomer {
			list.Customer(c.opts.Customer)
		}
		return notNull(list.Do())
	})
	if err != nil {
		return nil, c.withScopeHint(err)
	}
	return page, nil
}

// notNull guards against a 200 whose body is null, which the generated client passes on as nil.
func notNull[T any](answer *T, err error) (*T, error) {
	if err == nil && answer == nil {
		return nil, errors.New("an empty answer")
	}
	return answer, err
}

func (c *Client) withScopeHint(err error) error {
	status := statusOf(err)
	switch {
	case status == 0 || HitsEveryGroup(err) || is(err, throttled):
		return err
	case c.opts.Customer == MyCustomer && c.opts.Subject == "":
		return fmt.Errorf("%w. A service account also needs the real customer id: --customer C0... (Admin console > Account > Account settings)", err)
	case status < http.StatusInternalServerError:
		return fmt.Errorf("%w. Check --customer and --domain (Admin console > Account > Account settings)", err)
	}
	return err
}

// Group reads one group by id. It gives ErrGone only if Google itself says so.
func (c *Client) Group(ctx context.Context, id string) (schema.Group, error) {
	group, err := call(ctx, c.groupsAPI, func(ctx context.Context) (*directory.Group, error) {
		group, err := notNull(c.groups.Groups.Get(id).Context(ctx).Do())
		if err == nil && address(group.Email) == "" {
			return nil, errors.New("a group without an address")
		}
		return group, err
	})
	if is(err, missing) {
		return schema.Group{}, ErrGone
	}
	if err != nil {
		return schema.Group{}, err
	}
	return normaliseGroup(group), nil
}
