// Package compare turns two states of a group into changes. It is pure: the
// caller decides which states are known well enough to be compared.
package compare

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

// Created is the change for a group that did not exist at since.
func Created(group schema.Group, since time.Time) schema.Change {
	return schema.Change{
		Kind: schema.GroupCreated, GroupID: group.GroupID, GroupEmail: group.Email, NewValue: group.Name, Since: since,
	}
}

// Deleted is the change for a group that no longer exists.
func Deleted(group schema.Group) schema.Change {
	return schema.Change{
		Kind: schema.GroupDeleted, GroupID: group.GroupID, GroupEmail: group.Email, OldValue: group.Name, Since: group.ReadAt,
	}
}

// Group compares two records of one group. The member count is compared only on request.
func Group(before, now schema.Group, withCount bool) []schema.Change {
	var changes []schema.Change
	add := func(kind schema.ChangeKind, field, old, current string) {
		if old != current {
			changes = append(changes, schema.Change{
				Kind: kind, GroupID: now.GroupID, GroupEmail: now.Email,
				Field: field, OldValue: old, NewValue: current, Since: before.ReadAt,
			})
		}
	}
	aliases := func(field string, old, current []string) {
		for _, alias := range without(old, current) {
			add(schema.AliasRemoved, field, alias, "")
		}
		for _, alias := range without(current, old) {
			add(schema.AliasAdded, field, "", alias)
		}
	}
	add(schema.GroupChanged, "email", before.Email, now.Email)
	if before.Name != "" { // every group has one, so it was left out
		add(schema.GroupChanged, "name", before.Name, now.Name)
	}
	add(schema.GroupChanged, "description", before.Description, now.Description)
	add(schema.GroupChanged, "admin_created", strconv.FormatBool(before.AdminCreated), strconv.FormatBool(now.AdminCreated))
	add(schema.GroupChanged, "external_ids", strings.Join(before.ExternalIDs, " "), strings.Join(now.ExternalIDs, " "))
	if withCount {
		add(schema.GroupChanged, "direct_members_count", strconv.Itoa(before.DirectMembersCount),
			strconv.Itoa(now.DirectMembersCount))
	}
	aliases("aliases", before.Aliases, now.Aliases)
	aliases("non_editable_aliases", before.NonEditableAliases, now.NonEditableAliases)
	return changes
}

// Labels compares what two rows of one group say of its labels. Both must have read them.
func Labels(before, now schema.Group, since time.Time) (changes []schema.Change) {
	for _, f := range []Field{
		{"labels", strings.Join(before.Labels, " "), strings.Join(now.Labels, " ")},
		{"dynamic_query", before.DynamicQuery, now.DynamicQuery},
	} {
		if f.Old != f.New {
			changes = append(changes, schema.Change{
				Kind: schema.GroupChanged, GroupID: now.GroupID, GroupEmail: now.Email,
				Field: f.Name, OldValue: f.Old, NewValue: f.New, Since: since,
			})
		}
	}
	return changes
}

func without(list, others []string) []string {
	return slices.DeleteFunc(slices.Clone(list), func(item string) bool { return slices.Contains(others, item) })
}
