package workspace

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	reports "google.golang.org/api/admin/reports/v1"

	"github.com/groupsnap/groupsnap/export/internal/auditlog"
	"github.com/groupsnap/groupsnap/schema"
)

// LogRetention is how far back Google's audit logs reach.
const LogRetention = 180 * 24 * time.Hour

// placeholderActor is the profile id that Google gives where it has no actor to name.
const placeholderActor = "105250506097979753968"

// AuditLogs names the logs that hold group events. The largest is last.
func AuditLogs() []string { return []string{"groups", "groups_enterprise", "admin"} }

// Events visits one log's group events from start up to end, which is zero for now, newest first.
// If it fails, reached is the time back to which it has read, or zero if it has read nothing.
func (c *Client) Events(
	ctx context.Context, log string, start, end time.Time, visit func(schema.Event),
) (reached time.Time, err error) {
	var unreadable error
	err = eachItem(ctx, c.eventPages(log, start, end, 1000), activityKey, func(activity *reports.Activity) {
		at := instant(activity.Id.Time)
		if at == nil {
			unreadable = fmt.Errorf("an event has the unreadable time %q, and was left out", activity.Id.Time)
			return
		}
		reached = *at
		for _, event := range normaliseActivity(log, *at, activity) {
			visit(event)
		}
	})
	if err == nil {
		return start, unreadable
	}
	return reached, err
}

func activityKey(a *reports.Activity) string {
	if a.Id == nil {
		return ""
	}
	return fmt.Sprint(a.Id.Time, a.Id.UniqueQualifier)
}

func (c *Client) eventPages(
	log string, start, end time.Time, size int64,
) func(context.Context, string) (page[reports.Activity], error) {
	const layout = "2006-01-02T15:04:05.000Z"
	return paged(c.api, func(ctx context.Context, token string) (*reports.Activities, error) {
		list := from(c.reports.Activities.List("all", log), token).MaxResults(size).Context(ctx)
		list.StartTime(start.UTC().Format(layout))
		if !end.IsZero() {
			list.EndTime(end.Add(time.Millisecond).UTC().Format(layout)) // Google does not say whether the end is included
		}
		if c.opts.Customer != MyCustomer {
			list.CustomerId(c.opts.Customer)
		}
		return list.Do()
	}, func(r *reports.Activities) page[reports.Activity] {
		return page[reports.Activity]{r.Items, r.NextPageToken}
	})
}

func normaliseActivity(log string, at time.Time, activity *reports.Activity) (events []schema.Event) {
	actor, app := actorOf(cmp.Or(activity.Actor, &reports.ActivityActor{}))
	for _, e := range activity.Events {
		if e == nil {
			continue
		}
		values := parameters(e)
		group := key(cmp.Or(values["GROUP_EMAIL"], values["group_email"], values["group_id"]))
		if log == "admin" && group == "" && e.Type != "GROUP_SETTINGS" && !auditlog.IsAboutAccount(e.Name) {
			continue
		}
		encoded, _ := json.Marshal(values) // a map of strings always encodes
		// The qualifier is unique only within a time, and one activity can hold several events.
		id := sha256.Sum256(fmt.Appendf(nil, "%s %d %d %s %s", log, at.UnixMicro(), activity.Id.UniqueQualifier, e.Name,
			encoded))
		events = append(events, schema.Event{
			EventID: fmt.Sprintf("%x", id[:16]), EventTime: at, Application: log, Type: constant(e.Type), Name: constant(e.Name),
			Actor: actor, ActorApp: app, IPAddress: activity.IpAddress,
			GroupKey: group, MemberKey: key(cmp.Or(values["USER_EMAIL"], values["user_email"], values["member_id"])),
			Parameters: string(encoded), Status: cmp.Or(e.Status, &reports.ActivityEventsStatus{}).EventStatus,
		})
	}
	return events
}

func actorOf(a *reports.ActivityActor) (actor, app string) {
	actor = cmp.Or(address(a.Email), a.Key, a.ProfileId)
	if actor == placeholderActor {
		actor = ""
	}
	if a.ApplicationInfo != nil {
		app = cmp.Or(a.ApplicationInfo.ApplicationName, a.ApplicationInfo.OauthClientId)
	}
	return actor, app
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
