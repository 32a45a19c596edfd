package history

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"al.essio.dev/pkg/shellescape"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// groupIn finds a group by what one snapshot calls it, or returns nil. It needs nothing of the other snapshots.
func groupIn(ctx context.Context, s *archive.Snapshot, name string) (*schema.Group, error) {
	var hints []string
	if identity.IsAddress(name) {
		hints = identity.Hints(name)
	}
	groups, err := archive.ReadAll[schema.Group](ctx, s, hints...)
	if err != nil {
		return nil, err
	}
	index := identity.NewGroups(groups)
	if group := index.Find(name); group != nil {
		return group, nil
	}
	evidence := identity.NewEvidence([]*archive.Snapshot{s})
	for i := range groups {
		evidence.AddGroup(&groups[i])
	}
	match, err := evidence.Directory().Find(name, identity.OnlyGroup, instantOf(s))
	if len(match.Who) == 0 {
		return nil, err
	}
	return index.Find(match.Who[0].ID), nil
}

// Group finds a group in a snapshot by its id, address, alias, the part before the @ or its display name.
// If none had the name then, it finds the group that had it at the nearest other time.
func (h *History) Group(ctx context.Context, s *archive.Snapshot, key string) (*schema.Group, error) {
	if group, err := groupIn(ctx, s, key); group != nil || err != nil {
		return group, err
	}
	nearest, err := h.findQuickly(ctx, key, identity.OnlyGroup, instantOf(s), nil)
	if err != nil {
		return nil, err
	}
	if len(nearest.Who) == 0 {
		return nil, errors.New(nearest.directory.NeverSeen(key, identity.OnlyGroup))
	}
	ever, _ := nearest.directory.Holders(key, identity.OnlyGroup) // several that fit are no help
	for _, who := range slices.Concat(nearest.Who, ever) {
		group, err := groupIn(ctx, s, who.ID)
		if err != nil {
			return nil, err
		}
		if group != nil && group.GroupID == who.ID {
			h.remark(fmt.Sprintf("No group had the name %s then, so it is taken to mean %s.", key, group.Email))
			return group, nil
		}
	}
	return nil, fmt.Errorf("the group %s did not exist at snapshot %d (%s). See when it did with: "+
		"groupsnap changes --from 1 --group %s",
		key, s.Number, FormatTime(s.StartedAt), shellescape.Quote(key))
}

// GroupIDs returns the ids of the groups that ever went by a key, latest first.
// For a group that no snapshot saw, it returns the address.
func (h *History) GroupIDs(ctx context.Context, key string) (ids []string, err error) {
	groups, err := h.someGroup(h.findQuickly(ctx, key, identity.OnlyGroup, identity.Span{}, nil))
	for _, group := range groups.Who {
		if id := cmp.Or(group.ID, group.Email); !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	return ids, err
}

// FormerAddresses maps each id, address and alias that a group has had to the ids that had it, oldest first.
func (h *History) FormerAddresses(ctx context.Context) (map[string][]string, error) {
	directory, err := h.readGroupNames(ctx)
	if err != nil {
		return nil, err
	}
	ids := map[string][]string{}
	for _, group := range directory.All() {
		if !group.IsGroup {
			continue
		}
		for _, key := range group.Keys() {
			ids[key] = append(ids[key], group.ID)
		}
	}
	for key, had := range ids {
		holders, _ := directory.Holders(key, identity.OnlyGroup) // only a short name can be ambiguous
		recency := func(id string) int {
			i := slices.IndexFunc(holders, func(who *identity.Identity) bool { return who.ID == id })
			if i < 0 {
				return 0
			}
			return len(holders) - i
		}
		slices.SortStableFunc(had, func(a, b string) int { return recency(a) - recency(b) })
	}
	return ids, nil
}
