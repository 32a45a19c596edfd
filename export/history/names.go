package history

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"al.essio.dev/pkg/shellescape"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// named is what a name means, with the directory that says so.
type named struct {
	identity.Match
	name      string
	directory *identity.Directory
}

// means reports whether a row of some time is about one of those named.
func (n named) means(id, address string, at time.Time) bool {
	if who := n.directory.Of(id, address, at); who != nil {
		return n.Has(who)
	}
	return slices.ContainsFunc(n.Who, func(who *identity.Identity) bool { return who.HasHad(address) })
}

func (n named) hints() []string { return identity.Hints(n.Keys()...) }

func instantOf(s *archive.Snapshot) identity.Span { return identity.Instant(s.StartedAt) }

func find(directory *identity.Directory, name string, kind identity.Kind, when identity.Span) (named, error) {
	match, err := directory.Find(name, kind, when)
	return named{match, name, directory}, err
}

// findInRecord reads a name by all that the archive has.
func (h *History) findInRecord(
	ctx context.Context, name string, kind identity.Kind, when identity.Span,
) (named, error) {
	r, err := h.record(ctx)
	if err != nil {
		return named{}, err
	}
	n, err := find(r.directory, name, kind, when)
	// An alias can have been another account's, and no change would say so.
	if err != nil || n.IsOwn || len(n.Who) > 0 && kind == identity.OnlyGroup {
		return n, err
	}
	r, err = h.recordWith(ctx, name)
	if err != nil {
		return named{}, err
	}
	return find(r.directory, name, kind, when)
}

// namesNear is a directory that was read for one address, with the members of one snapshot or of none.
type namesNear struct {
	address   string
	snapshot  int
	directory *identity.Directory
}

// findQuickly is findInRecord for a question that does not need the record otherwise. It reads that only if
// fewer rows do not settle the name. s is the snapshot that is asked about, or nil for a period.
func (h *History) findQuickly(
	ctx context.Context, name string, kind identity.Kind, when identity.Span, s *archive.Snapshot,
) (named, error) {
	if _, err := h.All(ctx); err != nil {
		return named{}, err
	}
	if h.whole != nil || kind == identity.AnyMember && !identity.IsAddress(name) {
		return h.findInRecord(ctx, name, kind, when)
	}
	directory, err := h.partialFor(ctx, name, kind, s)
	if err != nil {
		return named{}, err
	}
	n, err := find(directory, name, kind, when)
	isSettled := n.IsOwn || len(n.Who) == 1 && (kind == identity.OnlyGroup || h.lastWith(archive.Users) == nil)
	if err != nil || isSettled && n.Who[0].IsStored() {
		return n, err
	}
	return h.findInRecord(ctx, name, kind, when)
}

func (h *History) partialFor(
	ctx context.Context, name string, kind identity.Kind, s *archive.Snapshot,
) (directory *identity.Directory, err error) {
	if kind == identity.OnlyGroup {
		if h.groupNames == nil {
			h.groupNames, err = h.readGroupNames(ctx)
		}
		return h.groupNames, err
	}
	hasMembers := s == nil || s.Number == h.near.snapshot
	if h.near.address == name && hasMembers {
		return h.near.directory, nil
	}
	directory, err = h.readNamesNear(ctx, name, s)
	if err != nil {
		return nil, err
	}
	h.near = namesNear{address: name, directory: directory}
	if s != nil {
		h.near.snapshot = s.Number
	}
	return directory, nil
}

// someGroup passes on what was found for a group's name, which must mean one.
func (h *History) someGroup(n named, err error) (named, error) {
	if err == nil && len(n.Who) == 0 {
		err = errors.New(n.directory.NeverSeen(n.name, identity.OnlyGroup))
	}
	h.remark(n.Remark)
	return n, err
}

// anyMember passes on what was found for a member's name. It can mean nobody, since someone can be in no group.
func (h *History) anyMember(n named, err error) (named, error) {
	if err == nil && len(n.Who) == 0 {
		h.remark(n.directory.NeverSeen(n.name, identity.AnyMember))
	}
	h.remark(n.Remark)
	return n, err
}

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
	if err != nil || len(nearest.Who) == 0 {
		_, err = h.someGroup(nearest, err)
		return nil, err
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
			return (len(holders) - i) % (len(holders) + 1)
		}
		slices.SortStableFunc(had, func(a, b string) int { return recency(a) - recency(b) })
	}
	return ids, nil
}
