package workspace

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"google.golang.org/api/cloudidentity/v1"
)

// Labels is what Cloud Identity adds to a group.
type Labels struct {
	ID, Email    string   // Cloud Identity's id, which may not be the Directory's
	Words        []string // the last word of each label, sorted
	DynamicQuery string
	CreatedAt    *time.Time
}

// Labels visits the labels of every group that Cloud Identity lists.
func (c *Client) Labels(ctx context.Context, customer string, visit func(*Labels)) error {
	return eachItem(ctx, c.labelPages(customer, 500), func(g *cloudidentity.Group) string { return g.Name },
		func(g *cloudidentity.Group) { visit(normaliseLabels(g)) })
}

func (c *Client) labelPages(customer string, size int64) func(context.Context, string) (page[cloudidentity.Group], error) {
	fetch := paged(c.api, func(ctx context.Context, token string) (*cloudidentity.ListGroupsResponse, error) {
		list := from(c.cloudIdentity.Groups.List(), token).Parent("customers/" + customer)
		return list.View("FULL").PageSize(size).Context(ctx).Do()
	}, func(r *cloudidentity.ListGroupsResponse) page[cloudidentity.Group] {
		return page[cloudidentity.Group]{r.Groups, r.NextPageToken}
	})
	return func(ctx context.Context, token string) (page[cloudidentity.Group], error) {
		p, err := fetch(ctx, token)
		if is(err, final) && customer == MyCustomer {
			err = fmt.Errorf("%w. Labels need the real customer id: give it with --customer", err)
		}
		return p, err
	}
}

// GroupLabels reads one group's labels. It returns nil if Google says that there is no such group.
func (c *Client) GroupLabels(ctx context.Context, id string) (*Labels, error) {
	return orNil(call(ctx, c.api, func(ctx context.Context) (*Labels, error) {
		group, err := c.cloudIdentity.Groups.Get("groups/" + id).Context(ctx).Do()
		// This is how Cloud Identity says of one group that it does not have it.
		if answered(err, http.StatusForbidden, "Error(2017)") {
			return nil, nil
		} else if err != nil {
			return nil, err
		}
		return normaliseLabels(group), nil
	}))
}

func normaliseLabels(g *cloudidentity.Group) *Labels {
	labels := &Labels{
		ID: strings.TrimPrefix(g.Name, "groups/"), Email: address(cmp.Or(g.GroupKey, &cloudidentity.EntityKey{}).Id),
		CreatedAt: instant(g.CreateTime),
	}
	for label := range g.Labels {
		labels.Words = append(labels.Words, constant(label[strings.LastIndexAny(label, "./")+1:]))
	}
	var queries []string
	for _, query := range cmp.Or(g.DynamicGroupMetadata, &cloudidentity.DynamicGroupMetadata{}).Queries {
		if query != nil {
			queries = append(queries, query.Query)
		}
	}
	labels.Words = sortedSet(labels.Words)
	labels.DynamicQuery = strings.Join(sortedSet(queries), " || ")
	return labels
}
