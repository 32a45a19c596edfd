package compare

import (
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

// Members compares two sorted member lists of a group. Whoever is not in before
// was known to be absent at since.
func Members(group schema.Group, before, now []schema.Member, since time.Time) []schema.Change {
	var changes []schema.Change
	add := func(kind schema.ChangeKind, m *schema.Member, field, old, current string, since time.Time) {
		changes = append(changes, schema.Change{
			Kind: kind, GroupID: group.GroupID, GroupEmail: group.Email,
			MemberID: m.MemberID, MemberEmail: m.Email, MemberType: m.Type, MemberStatus: m.Status, MemberExternal: m.External,
			Field: field, OldValue: old, NewValue: current, Since: since,
		})
	}
	partner, removed := match(before, now)
	for _, i := range removed {
		add(schema.MemberRemoved, &before[i], "", before[i].Role, "", before[i].ReadAt)
	}
	for j, i := range partner {
		current := &now[j]
		if i < 0 {
			add(schema.MemberAdded, current, "", "", current.Role, since)
			continue
		}
		old := &before[i]
		if old.Email != current.Email && old.Email != "" {
			add(schema.MemberChanged, current, "email", old.Email, current.Email, old.ReadAt)
		}
		if old.Role != current.Role {
			add(schema.MemberChanged, current, "role", old.Role, current.Role, old.ReadAt)
		}
		if old.Status != current.Status {
			add(schema.MemberChanged, current, "status", old.Status, current.Status, old.ReadAt)
		}
	}
	return changes
}
