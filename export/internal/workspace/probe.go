package workspace

import (
	"context"
	"errors"
	"time"

	directory "google.golang.org/api/admin/directory/v1"

	"github.com/groupsnap/groupsnap/schema"
)

// The probes each try one kind of read, at the cost of a call or a few.

// ProbeToken checks that the credentials give a token for reading groups.
func (c *Client) ProbeToken() error {
	signed, ok := c.groupsAPI.http.Transport.(*signedTransport)
	if !ok {
		return nil
	}
	_, err := signed.token()
	return err
}

// ProbeGroups returns the first page of groups.
func (c *Client) ProbeGroups(ctx context.Context) ([]schema.Group, error) {
	page, err := c.groupsPage(ctx, "", pageSize)
	if err != nil {
		return nil, err
	}
	var groups []schema.Group
	for _, group := range page.Groups {
		if group != nil {
			groups = append(groups, normaliseGroup(group))
		}
	}
	return groups, nil
}

// ProbeMembers reads one member of a group.
func (c *Client) ProbeMembers(ctx context.Context, group schema.Group) error {
	_, err := call(ctx, c.groupsAPI, func(ctx context.Context) (*directory.Members, error) {
		return c.groups.Members.List(group.GroupID).MaxResults(1).Context(ctx).Do()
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
		if _, err := c.eventsPage(ctx, log, now.Add(-time.Hour), "", 1); err != nil {
			return errors.New("the " + log + " log: " + err.Error())
		}
	}
	return nil
}
