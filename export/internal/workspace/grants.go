package workspace

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	directory "google.golang.org/api/admin/directory/v1"
	"google.golang.org/api/cloudasset/v1"

	"github.com/groupsnap/groupsnap/schema"
)

// GrantVisitor takes a grant and the id or address of whoever holds it, which is empty unless that may be a group.
type GrantVisitor func(holder string, grant schema.Grant)

// RoleNames gives the names of the admin roles, by id.
func (c *Client) RoleNames(ctx context.Context) (map[int64]string, error) {
	names := map[int64]string{}
	fetch := paged(c.api, func(ctx context.Context, token string) (*directory.Roles, error) {
		return from(c.directory.Roles.List(c.opts.Customer), token).MaxResults(100).Context(ctx).Do()
	}, func(r *directory.Roles) page[directory.Role] { return page[directory.Role]{r.Items, r.NextPageToken} })
	key := func(r *directory.Role) string { return r.RoleName }
	err := eachItem(ctx, fetch, key, func(r *directory.Role) { names[r.RoleId] = r.RoleName })
	return names, err
}

// RoleAssignments visits the admin roles of one group, or, with no id, of everyone.
func (c *Client) RoleAssignments(ctx context.Context, names map[int64]string, groupID string, visit GrantVisitor) error {
	var unnamed error
	key := func(a *directory.RoleAssignment) string { return fmt.Sprint(a.RoleAssignmentId, a.AssignedTo) }
	err := eachItem(ctx, c.assignmentPages(groupID), key, func(a *directory.RoleAssignment) {
		grant := schema.Grant{
			Source: schema.SourceWorkspace, Role: names[a.RoleId], Resource: "customer", Condition: a.Condition,
		}
		if a.OrgUnitId != "" {
			grant.Resource = "orgUnits/" + a.OrgUnitId
		}
		switch {
		case strings.EqualFold(a.AssigneeType, "user"):
			visit("", grant)
		case grant.Role == "":
			unnamed = fmt.Errorf("Google's list of admin roles lacks the role %d, which is assigned", a.RoleId)
		default:
			visit(a.AssignedTo, grant)
		}
	})
	return cmp.Or(err, unnamed)
}

func (c *Client) assignmentPages(holder string) func(context.Context, string) (page[directory.RoleAssignment], error) {
	return paged(c.api, func(ctx context.Context, token string) (*directory.RoleAssignments, error) {
		list := from(c.directory.RoleAssignments.List(c.opts.Customer), token).MaxResults(PageSize).Context(ctx)
		if holder != "" {
			list.UserKey(holder)
		}
		return list.Do()
	}, func(r *directory.RoleAssignments) page[directory.RoleAssignment] {
		return page[directory.RoleAssignment]{r.Items, r.NextPageToken}
	})
}

var plainAddress = regexp.MustCompile(`^[a-z0-9][a-z0-9._@-]*$`)

// Bindings visits the Cloud IAM bindings under a scope that mention an address, or, with none, all of them.
// The search matches words, so it can give more than was asked for.
func (c *Client) Bindings(ctx context.Context, scope, mentioning string, visit GrantVisitor) error {
	query := ""
	if plainAddress.MatchString(mentioning) {
		query = "policy:" + mentioning
	} else if mentioning != "" {
		query = "policy:" + strconv.Quote(mentioning)
	}
	key := func(r *cloudasset.IamPolicySearchResult) string { return r.Resource }
	return eachItem(ctx, c.policyPages(scope, query), key, func(r *cloudasset.IamPolicySearchResult) {
		for _, binding := range cmp.Or(r.Policy, &cloudasset.Policy{}).Bindings {
			if binding == nil {
				continue
			}
			grant := schema.Grant{
				Source: schema.SourceIAM, Role: constant(binding.Role), Resource: r.Resource,
				Condition: cmp.Or(binding.Condition, &cloudasset.Expr{}).Expression,
			}
			for _, member := range binding.Members {
				// A deleted group's binding is deleted:group:..., and does not pass to a new group of that address.
				holder, isGroup := strings.CutPrefix(address(member), "group:")
				if !isGroup {
					holder = ""
				}
				visit(holder, grant)
			}
		}
	})
}

func (c *Client) policyPages(
	scope, query string,
) func(context.Context, string) (page[cloudasset.IamPolicySearchResult], error) {
	return paged(c.api, func(ctx context.Context, token string) (*cloudasset.SearchAllIamPoliciesResponse, error) {
		search := from(c.assets.V1.SearchAllIamPolicies(scope), token).PageSize(500).Context(ctx)
		if query != "" {
			search.Query(query)
		}
		return search.Do()
	}, func(r *cloudasset.SearchAllIamPoliciesResponse) page[cloudasset.IamPolicySearchResult] {
		return page[cloudasset.IamPolicySearchResult]{r.Results, r.NextPageToken}
	})
}
