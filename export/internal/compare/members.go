package compare

import (
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

// Difference is one member that two lists disagree about. Old or New is nil where a list lacks them.
type Difference struct{ Old, New *schema.Member }

// Field is one of a member's compared fields, before and after.
type Field struct{ Name, Old, New string }

// Fields returns the compared fields that differ. One that either side leaves out is unknown, and does not.
func Fields(old, current *schema.Member) (differing []Field) {
	for _, f := range [...]Field{
		{"email", old.Email, current.Email}, {"role", old.Role, current.Role}, {"status", old.Status, current.Status},
	} {
		if f.Old != f.New && f.Old != "" && f.New != "" {
			differing = append(differing, f)
		}
	}
	return differing
}

// Differences sets two sorted member lists side by side. Removals come first.
func Differences(before, now []schema.Member) (differences []Difference) {
	partner, removed := match(before, now)
	for _, i := range removed {
		differences = append(differences, Difference{Old: &before[i]})
	}
	for j, i := range partner {
		if i < 0 {
			differences = append(differences, Difference{New: &now[j]})
		} else if len(Fields(&before[i], &now[j])) > 0 {
			differences = append(differences, Difference{Old: &before[i], New: &now[j]})
		}
	}
	return differences
}

// Members compares two sorted member lists of a group. Whoever is not in before
// was known to be absent at since.
func Members(group schema.Group, before, now []schema.Member, since time.Time) (changes []schema.Change) {
	add := func(kind schema.ChangeKind, m *schema.Member, f Field, since time.Time) {
		changes = append(changes, schema.Change{
			Kind: kind, GroupID: group.GroupID, GroupEmail: group.Email, Field: f.Name, OldValue: f.Old, NewValue: f.New,
			MemberID: m.MemberID, MemberEmail: m.Email, MemberType: m.Type, MemberStatus: m.Status, MemberExternal: m.External,
			Since: since,
		})
	}
	for _, d := range Differences(before, now) {
		switch {
		case d.New == nil:
			add(schema.MemberRemoved, d.Old, Field{Old: d.Old.Role}, d.Old.ReadAt)
		case d.Old == nil:
			add(schema.MemberAdded, d.New, Field{New: d.New.Role}, since)
		default:
			for _, f := range Fields(d.Old, d.New) {
				add(schema.MemberChanged, d.New, f, d.Old.ReadAt)
			}
		}
	}
	return changes
}
