package history

import (
	"cmp"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

// MemberName is how a member is shown to people.
func MemberName(id, email, kind string) string {
	if kind == schema.TypeCustomer {
		return "(whole organisation)"
	}
	return cmp.Or(email, id)
}

// Detail says in a few words what a change's kind, group and member do not.
func Detail(c schema.Change) string {
	switch c.Kind {
	case schema.MemberAdded, schema.MemberRemoved:
		role := strings.ToLower(c.OldValue + c.NewValue)
		if c.MemberExternal {
			return role + ", outsider"
		}
		return role
	case schema.GroupChanged, schema.MemberChanged, schema.SettingChanged:
		return c.Field + ": " + cmp.Or(c.OldValue, "(empty)") + " → " + cmp.Or(c.NewValue, "(empty)")
	case schema.MemberTransient, schema.RoleTransient:
		began, ended := c.Times()
		const minute = "2006-01-02 15:04"
		until := strings.TrimPrefix(ended.Format(minute), began.Format("2006-01-02 "))
		return strings.TrimSpace(strings.ToLower(c.Field) + " " + began.Format(minute) + " to " + until)
	default:
		return c.OldValue + c.NewValue
	}
}

// Actor is how the maker of a change is shown to people.
func Actor(actor, app string) string {
	if actor == "" || app == "" {
		return actor + app
	}
	return actor + " via " + app
}

// MadeBy is Actor for a change, with whoever invited the member.
func MadeBy(c schema.Change) string {
	if c.InvitedBy == "" {
		return Actor(c.Actor, c.ActorApp)
	}
	return strings.TrimPrefix(Actor(c.Actor, c.ActorApp)+", invited by "+c.InvitedBy, ", ")
}

// IsClutter is true for a change to a .test-google-a.com alias, which Google
// gives every group by itself and moves with each rename. Tables leave it out.
func IsClutter(c schema.Change) bool {
	return c.Field == "non_editable_aliases" && strings.HasSuffix(c.OldValue+c.NewValue, ".test-google-a.com")
}

// When is a change's exact time if the audit log gives it, else the day of the snapshot that found it.
func When(c schema.Change) string {
	if c.ChangedAt != nil {
		return c.ChangedAt.UTC().Format("2006-01-02 15:04")
	}
	return "by " + c.SnapshotTime.UTC().Format(time.DateOnly)
}

// Start says when the access began, as exactly as the record knows it.
func (a Access) Start(zone *time.Location) string {
	if a.StartEarliest == nil {
		return "before " + a.StartLatest.In(zone).Format(time.DateOnly)
	}
	return Between(a.StartEarliest.In(zone), a.StartLatest.In(zone))
}

// End says when the access ended, or "still".
func (a Access) End(zone *time.Location) string {
	if a.EndLatest == nil {
		return "still"
	}
	return Between(a.EndEarliest.In(zone), a.EndLatest.In(zone))
}

// Between gives a time to the minute if it is exact, and else its two bounds.
func Between(earliest, latest time.Time) string {
	const minute = "2006-01-02 15:04"
	switch {
	case earliest.Equal(latest):
		return latest.Format(minute)
	case earliest.Format(time.DateOnly) == latest.Format(time.DateOnly):
		return earliest.Format(minute) + ".." + latest.Format("15:04")
	}
	return earliest.Format(time.DateOnly) + ".." + latest.Format(time.DateOnly)
}
