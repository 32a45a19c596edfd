package history

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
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
