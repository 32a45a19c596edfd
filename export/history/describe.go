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
	case schema.MemberTransient:
		began, _ := time.Parse(time.RFC3339Nano, c.OldValue)
		ended, _ := time.Parse(time.RFC3339Nano, c.NewValue)
		const minute = "2006-01-02 15:04"
		return began.Format(minute) + " to " + strings.TrimPrefix(ended.Format(minute), began.Format("2006-01-02 "))
	default:
		return c.OldValue + c.NewValue
	}
}

// When is a change's exact time if the audit log gives it, else the day of the snapshot that found it.
func When(c schema.Change) string {
	if c.ChangedAt != nil {
		return c.ChangedAt.UTC().Format("2006-01-02 15:04")
	}
	return "by " + c.SnapshotTime.UTC().Format(time.DateOnly)
}
