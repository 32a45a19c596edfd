package workspace

import (
	"context"
	"fmt"
	"time"

	directory "google.golang.org/api/admin/directory/v1"

	"github.com/groupsnap/groupsnap/schema"
)

// The probes each try one kind of read, at the cost of a call or a few.

// ProbeToken checks that the credentials give a token.
func (c *Client) ProbeToken() error {
	if c.api.signer == nil {
		return nil
	}
	_, err := c.api.signer.token()
	return err
}

// ProbeGroups returns the first page of groups.
func (c *Client) ProbeGroups(ctx context.Context) ([]schema.Group, error) {
	p, err := c.groupsPage(ctx, "", PageSize)
	var groups []schema.Group
	for _, group := range p.items {
		if group != nil {
			groups = append(groups, normaliseGroup(group))
		}
	}
	return groups, err
}

// ProbeMembers reads one member of a group.
func (c *Client) ProbeMembers(ctx context.Context, group schema.Group) error {
	_, err := call(ctx, c.api, func(ctx context.Context) (*directory.Members, error) {
		return c.directory.Members.List(group.GroupID).MaxResults(1).Context(ctx).Do()
	})
	return err
}

// ProbeSettings reads a group's settings.
func (c *Client) ProbeSettings(ctx context.Context, group schema.Group) error {
	_, err := c.Settings(ctx, group.Email)
	return err
}

// ProbeActivity reads one event of each audit log.
func (c *Client) ProbeActivity(ctx context.Context, now time.Time) error {
	for _, log := range AuditLogs() {
		if _, err := c.eventPages(log, now.Add(-time.Hour), time.Time{}, 1)(ctx, ""); err != nil {
			return fmt.Errorf("the %s log: %w", log, err)
		}
	}
	return nil
}

// ProbeUsers reads one account.
func (c *Client) ProbeUsers(ctx context.Context) error {
	_, err := c.userPages(false, 1)(ctx, "")
	return err
}

// ProbeLabels reads one group's labels.
func (c *Client) ProbeLabels(ctx context.Context, customer string) error {
	_, err := c.labelPages(customer, 1)(ctx, "")
	return err
}

// ProbeRoles reads the admin roles, and a page of their assignments.
func (c *Client) ProbeRoles(ctx context.Context) error {
	_, err := c.RoleNames(ctx)
	if err == nil {
		_, err = c.assignmentPages("")(ctx, "")
	}
	return err
}

// ProbeIAM reads a page of policies.
func (c *Client) ProbeIAM(ctx context.Context, scope string) error {
	_, err := c.policyPages(scope, "")(ctx, "")
	return err
}
