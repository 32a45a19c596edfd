package workspace

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/googleapis/gax-go/v2"
	directory "google.golang.org/api/admin/directory/v1"

	"github.com/groupsnap/groupsnap/schema"
)

// listingPatience bounds the retries of one page of groups. Google ends a listing after an hour.
const listingPatience = 15 * time.Minute

var errLostToken = errors.New("its pages did not follow each other")

// Groups visits every listed group, perhaps twice. An error after some groups means that the
// listing is short; it can also be short without a sign. proven says that these settings have listed groups before.
func (c *Client) Groups(ctx context.Context, proven bool, visit func(schema.Group)) error {
	pages := 0
	rows := 0
	fetch := func(ctx context.Context, token string) (page[directory.Group], error) {
		pages++
		// A service account that says my_customer can get 503 for ever.
		return c.patientGroupsPage(ctx, token, proven || token != "" || !c.lacksCustomer())
	}
	key := func(g *directory.Group) string { return address(g.Email) }
	err := eachItem(ctx, fetch, key, func(g *directory.Group) {
		rows++
		visit(normaliseGroup(g))
	})
	if err != nil || pages > 1 || rows < PageSize {
		return err
	}
	// One full page with no token is suspect. A smaller page of the same groups must have one.
	smaller, err := c.groupsPage(ctx, "", PageSize-1)
	if err == nil && smaller.next == "" {
		return errLostToken
	}
	return err
}

// patientGroupsPage outlasts an outage, since nothing can be read without the listing.
// It leaves half of the run's time for the rest.
func (c *Client) patientGroupsPage(ctx context.Context, token string, patient bool) (page[directory.Group], error) {
	patience := listingPatience
	if deadline, ok := ctx.Deadline(); ok {
		patience = min(patience, time.Until(deadline)/2)
	}
	backoff := gax.Backoff{Initial: time.Second, Max: 10 * time.Second}
	began := time.Now()
	for {
		p, err := c.groupsPage(ctx, token, PageSize)
		// With no answer at all to the first page, the network or --api-endpoint is wrong.
		mayPass := (is(err, passing) || is(err, throttled)) && (token != "" || statusOf(err) != 0)
		if !patient || !mayPass || time.Since(began) > patience || gax.Sleep(ctx, backoff.Pause()) != nil {
			return p, err
		}
	}
}

func (c *Client) groupsPage(ctx context.Context, token string, size int64) (page[directory.Group], error) {
	fetch := paged(c.api, func(ctx context.Context, token string) (*directory.Groups, error) {
		list := from(c.directory.Groups.List(), token).MaxResults(size).Context(ctx)
		if c.opts.Domain != "" {
			list.Domain(c.opts.Domain)
		}
		if c.opts.Domain == "" || c.opts.Customer != MyCustomer {
			list.Customer(c.opts.Customer)
		}
		return list.Do()
	}, func(r *directory.Groups) page[directory.Group] {
		return page[directory.Group]{r.Groups, r.NextPageToken}
	})
	p, err := fetch(ctx, token)
	if token == "" {
		err = c.withScopeHint(err)
	}
	return p, err
}

func (c *Client) lacksCustomer() bool { return c.opts.Customer == MyCustomer && c.opts.Subject == "" }

func (c *Client) withScopeHint(err error) error {
	const where = "(Admin console > Account > Account settings)"
	status := statusOf(err)
	switch {
	case status == 0 || !is(err, final) && !is(err, passing):
		return err
	case c.lacksCustomer():
		return fmt.Errorf("%w. A service account also needs the real customer id: --customer C0... %s", err, where)
	case status < http.StatusInternalServerError:
		return fmt.Errorf("%w. Check --customer and --domain %s", err, where)
	}
	return err
}

// Group reads one group by id. It returns nil if Google says that there is none.
func (c *Client) Group(ctx context.Context, id string) (*schema.Group, error) {
	return orNil(call(ctx, c.api, func(ctx context.Context) (*schema.Group, error) {
		group, err := c.directory.Groups.Get(id).Context(ctx).Do()
		if err != nil {
			return nil, err
		}
		if address(group.Email) == "" {
			return nil, errors.New("a group without an address")
		}
		return new(normaliseGroup(group)), nil
	}))
}

// orNil takes Google's own "not found" for an answer.
func orNil[T any](answer *T, err error) (*T, error) {
	if errors.Is(err, ErrNotFound) {
		return nil, nil
	}
	return answer, err
}
