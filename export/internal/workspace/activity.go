package workspace

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	reports "google.golang.org/api/admin/reports/v1"

	"github.com/groupsnap/groupsnap/schema"
)

// LogRetention is how far back Google's audit logs reach.
const LogRetention = 180 * 24 * time.Hour

// AuditLogs names the logs that hold group events.
func AuditLogs() []string { return []string{"admin", "groups", "groups_enterprise"} }

// Events visits one log's group events from a time on, newest first.
func (c *Client) Events(ctx context.Context, log string, from time.Time, visit func(schema.Event)) error {
	circular, err := eachPage(func(token string) (string, error) {
		page, err := c.eventsPage(ctx, log, from, token, 1000)
		if err != nil {
			return "", err
		}
		for _, activity := range page.Items {
			events, err := normaliseActivity(log, activity)
			if err != nil {
				return "", err
			}
			for _, event := range events {
				visit(event)
			}
		}
		return page.NextPageToken, nil
	})
	if circular {
		return errors.New("its pages went round in a circle. The next run reads it again")
	}
	return err
}

func (c *Client) eventsPage(ctx context.Context, log string, from time.Time, token string, size int64) (*reports.Activities, error) {
	return call(ctx, c.activityAPI, func(ctx context.Context) (*reports.Activities, error) {
		list := c.reports.Activities.List("all", log).MaxResults(size).Context(ctx).StartTime(from.UTC().Format("2006-01-02T15:04:05.000Z"))
		if token != "" {
			list.PageToken(token)
		}
		if c.opts.Customer != MyCustomer {
			list.CustomerId(c.opts.Customer)
		}
		return notNull(list.Do())
	})
}

func normaliseActivity(log string, activity *reports.Activity) ([]schema.Event, error) {
	if activity == nil || activity.Id == nil {
		return nil, nil
	}
	at, err := time.Parse(time.RFC3339, activity.Id.Time)
	if err != nil {
		return nil, fmt.Errorf("an event has the unreadable time %q", activity.Id.Time)
	}
	var actor string
	if a := activity.Actor; a != nil {
		actor = cmp.Or(address(a.Email), a.Key, a.ProfileId)
	}
	var events []schema.Event
	for _, e := range activity.Events {
		if e == nil {
			continue
		}
		values := parameters(e)
		group := key(cmp.Or(values["GROUP_EMAIL"], values["group_email"], values["group_id"]))
		if log == "admin" && group == "" && e.Type != "GROUP_SETTINGS" && e.Name != "DELETE_USER" && e.Name != "RENAME_USER" {
			continue
		}
		encoded, _ := json.Marshal(values) // a map of strings always encodes
		// The qualifier is unique only within a time, and one activity can hold several events.
		id := sha256.Sum256(fmt.Appendf(nil, "%s %d %d %s %s", log, at.UnixMicro(), activity.Id.UniqueQualifier, e.Name, encoded))
		events = append(events, schema.Event{
			EventID: fmt.Sprintf("%x", id[:16]), EventTime: at.UTC().Truncate(time.Microsecond),
			Application: log, Type: constant(e.Type), Name: constant(e.Name), Actor: actor, IPAddress: activity.IpAddress,
			GroupKey: group, MemberKey: key(cmp.Or(values["USER_EMAIL"], values["user_email"], values["member_id"])),
			Parameters: string(encoded),
		})
	}
	return events, nil
}

// key normalises what may be an address or an id.
func key(text string) string {
	if strings.Contains(text, "@") {
		return address(text)
	}
	return strings.TrimPrefix(strings.TrimSpace(text), "groups/")
}

func parameters(event *reports.ActivityEvents) map[string]string {
	values := map[string]string{}
	for _, p := range event.Parameters {
		switch {
		case p == nil:
		case len(p.MultiValue) > 0:
			values[p.Name] = strings.Join(p.MultiValue, ",")
		case p.IntValue != 0:
			values[p.Name] = strconv.FormatInt(p.IntValue, 10)
		case p.BoolValue:
			values[p.Name] = "true"
		case p.MessageValue != nil || len(p.MultiMessageValue) > 0 || len(p.MultiIntValue) > 0:
			nested, _ := p.MarshalJSON() // it was just decoded from JSON
			values[p.Name] = string(nested)
		default:
			values[p.Name] = p.Value
		}
	}
	return values
}
