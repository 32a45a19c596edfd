package identity

import (
	"slices"

	"github.com/groupsnap/groupsnap/schema"
)

// Groups finds the groups of one snapshot by id, address or alias, in that order of strength.
type Groups struct{ byKey map[string]*schema.Group }

// NewGroups indexes the groups, and points into the list.
func NewGroups(groups []schema.Group) Groups {
	byKey := make(map[string]*schema.Group, 2*len(groups))
	for i := range groups {
		for _, alias := range slices.Concat(groups[i].NonEditableAliases, groups[i].Aliases) {
			byKey[Fold(alias)] = &groups[i]
		}
	}
	for i := range groups {
		byKey[Fold(groups[i].Email)] = &groups[i]
	}
	for i := range groups {
		byKey[Fold(groups[i].GroupID)] = &groups[i]
	}
	delete(byKey, "")
	return Groups{byKey}
}

// Find returns the group of the first key that one has, or nil.
func (g Groups) Find(keys ...string) *schema.Group {
	for _, key := range keys {
		if group := g.byKey[Fold(key)]; group != nil {
			return group
		}
	}
	return nil
}
