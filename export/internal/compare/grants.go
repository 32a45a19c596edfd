package compare

import (
	"cmp"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

func grantOrder(a, b schema.Grant) int {
	return cmp.Or(cmp.Compare(a.GroupID, b.GroupID), cmp.Compare(a.Source, b.Source),
		cmp.Compare(a.Role, b.Role), cmp.Compare(a.Resource, b.Resource), cmp.Compare(a.Condition, b.Condition))
}

// SortGrants puts grants in their stored order, and drops repeats.
func SortGrants(grants []schema.Grant) []schema.Grant {
	slices.SortFunc(grants, grantOrder)
	return slices.CompactFunc(grants, func(a, b schema.Grant) bool { return grantOrder(a, b) == 0 })
}

// Grants compares two sorted lists of grants. Any that is not in before was known to be absent at since.
func Grants(before, now []schema.Grant, since time.Time) (changes []schema.Change) {
	about := func(kind schema.ChangeKind, g schema.Grant, since time.Time) schema.Change {
		return schema.Change{Kind: kind, GroupID: g.GroupID, GroupEmail: g.GroupEmail, Field: g.Source, Since: since}
	}
	for _, g := range before {
		if _, kept := slices.BinarySearchFunc(now, g, grantOrder); !kept {
			change := about(schema.GrantRemoved, g, g.ReadAt)
			change.OldValue = g.Describe()
			changes = append(changes, change)
		}
	}
	for _, g := range now {
		if _, held := slices.BinarySearchFunc(before, g, grantOrder); !held {
			change := about(schema.GrantAdded, g, since)
			change.NewValue = g.Describe()
			changes = append(changes, change)
		}
	}
	return changes
}
