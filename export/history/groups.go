package history

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// spellings gives a key as typed, for ids, and in lower case, for addresses.
func spellings(key string) []string {
	key = strings.TrimSpace(key)
	return slices.Compact([]string{key, strings.ToLower(key)})
}

func answersTo(g *schema.Group, key string) bool {
	same := func(name string) bool { return strings.EqualFold(name, strings.TrimSpace(key)) }
	return same(g.GroupID) || same(g.Email) || slices.ContainsFunc(g.Aliases, same) ||
		slices.ContainsFunc(g.NonEditableAliases, same)
}

func groupIn(ctx context.Context, s *archive.Snapshot, keys ...string) (*schema.Group, error) {
	var hints []string
	for _, key := range keys {
		hints = append(hints, spellings(key)...)
	}
	groups, err := archive.ReadAll[schema.Group](ctx, s, hints...)
	for _, key := range keys {
		if i := slices.IndexFunc(groups, func(g schema.Group) bool { return answersTo(&g, key) }); i >= 0 {
			return &groups[i], nil
		}
	}
	return nil, err
}

// Group finds a group in a snapshot by id, address or alias. If none had the
// address then, it finds the group that had it at another time.
func (h *History) Group(ctx context.Context, s *archive.Snapshot, key string) (*schema.Group, error) {
	if group, err := groupIn(ctx, s, key); group != nil || err != nil {
		return group, err
	}
	ids, err := h.GroupIDs(ctx, key)
	if err != nil {
		return nil, err
	}
	if group, err := groupIn(ctx, s, ids...); group != nil || err != nil {
		return group, err
	}
	return nil, fmt.Errorf("the group %s did not exist at snapshot %d (%s). See when it did with: "+
		"groupsnap changes --from 1 --group %s",
		key, s.Number, FormatTime(s.StartedAt), key)
}

// GroupIDs returns the ids of the groups that ever went by a key, latest first.
// For a group that no snapshot saw, it returns the address.
func (h *History) GroupIDs(ctx context.Context, key string) ([]string, error) {
	all, err := h.All(ctx)
	if err != nil {
		return nil, err
	}
	var ids []string
	for change, err := range archive.RowsAcross[schema.Change](ctx, all, spellings(key)...) {
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(groupKeys(&change),
			func(name string) bool { return strings.EqualFold(name, strings.TrimSpace(key)) }) {
			ids = append(ids, cmp.Or(change.GroupID, change.GroupEmail))
		}
	}
	group, err := groupIn(ctx, all[len(all)-1], key)
	if err == nil && group == nil && len(ids) == 0 {
		group, err = deletedGroup(ctx, all, key)
	}
	switch {
	case err != nil:
		return nil, err
	case group != nil:
		ids = append(ids, group.GroupID)
	case len(ids) == 0:
		return h.guessGroupIDs(ctx, all, key)
	}
	var unique []string
	for _, id := range slices.Backward(ids) {
		if !slices.Contains(unique, id) {
			unique = append(unique, id)
		}
	}
	return unique, nil
}

// guessGroupIDs is for a key that is no id or address.
func (h *History) guessGroupIDs(ctx context.Context, all []*archive.Snapshot, key string) ([]string, error) {
	var known []knownGroup
	for g, err := range archive.Rows[schema.Group](ctx, all[len(all)-1]) {
		if err != nil {
			return nil, err
		}
		known = append(known, knownGroup{g.Email, g.Name, g.Aliases})
	}
	for c, err := range archive.RowsAcross[schema.Change](ctx, all, string(schema.GroupDeleted)) {
		if err != nil {
			return nil, err
		}
		if c.Kind == schema.GroupDeleted {
			known = append(known, knownGroup{email: c.GroupEmail, name: c.OldValue})
		}
	}
	address, err := guessGroup(key, known)
	if err != nil {
		return nil, err
	}
	return h.GroupIDs(ctx, address)
}

// groupKeys lists the ids and addresses that a change shows for its group.
func groupKeys(c *schema.Change) []string {
	keys := []string{c.GroupID, c.GroupEmail}
	if c.Kind == schema.AliasAdded || c.Kind == schema.AliasRemoved ||
		c.Kind == schema.GroupChanged && c.Field == "email" {
		keys = append(keys, c.OldValue, c.NewValue)
	}
	return slices.DeleteFunc(keys, func(key string) bool { return key == "" })
}

// deletedGroup looks for an alias that a group had from its start to its deletion, which no change shows.
func deletedGroup(ctx context.Context, all []*archive.Snapshot, key string) (*schema.Group, error) {
	var lastSeen []*archive.Snapshot
	for change, err := range archive.RowsAcross[schema.Change](ctx, all[1:], string(schema.GroupDeleted)) {
		if err != nil {
			return nil, err
		}
		lastSeen = append(lastSeen, all[change.Snapshot-1-all[0].Number])
	}
	for group, err := range archive.RowsAcross[schema.Group](ctx, slices.Compact(lastSeen), spellings(key)...) {
		if err != nil || answersTo(&group, key) {
			return &group, err
		}
	}
	return nil, nil
}

// FormerAddresses maps each address that changes show for a group to the ids that had it, oldest first.
func (h *History) FormerAddresses(ctx context.Context) (map[string][]string, error) {
	all, err := h.All(ctx)
	if err != nil {
		return nil, err
	}
	ids := map[string][]string{}
	for change, err := range archive.RowsAcross[schema.Change](ctx, all,
		"email", string(schema.AliasAdded), string(schema.AliasRemoved)) {
		if err != nil {
			return nil, err
		}
		for _, key := range groupKeys(&change) {
			ids[key] = append(ids[key], change.GroupID)
		}
	}
	return ids, nil
}
