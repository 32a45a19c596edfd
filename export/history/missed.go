package history

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/auditlog"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/internal/stream"
	"github.com/groupsnap/groupsnap/schema"
)

// Missed returns what the record knows to have happened, or possibly happened, after a snapshot
// and by the time that a reference names. A logged addition or removal is included even if it
// was undone, and then has only its kind, time and addresses.
func (h *History) Missed(ctx context.Context, s *archive.Snapshot, ref Ref) ([]schema.Change, error) {
	if ref.end.IsZero() {
		return nil, nil
	}
	later, err := h.after(ctx, s)
	if err != nil {
		return nil, err
	}
	// Events come up to three days late, and so do the changes of a group that was briefly unreadable.
	const lateness = 72 * time.Hour
	isSettled := func(l *archive.Snapshot) bool { return l.StartedAt.Sub(ref.end) > lateness && l.Complete() }
	if i := slices.IndexFunc(later, isSettled); i >= 0 {
		later = later[:i+1]
	}
	between := interval{s.StartedAt.UnixNano() + 1, never}
	if ref.end.Year() <= lastYear {
		between.to = ref.end.UnixNano()
	}
	changes, err := stream.Collect(archive.Changes(ctx, later, nil))
	if err != nil {
		return nil, err
	}
	events := &auditlog.Events{}
	if err := stream.Visit(rowsAcross[schema.Event](ctx, h, later), events.Add); err != nil {
		return nil, err
	}
	kinds := map[auditlog.Kind]schema.ChangeKind{auditlog.Added: schema.MemberAdded, auditlog.Removed: schema.MemberRemoved}
	for _, a := range events.Unresolved() {
		if kinds[a.Kind] != "" && identity.IsAddress(a.SubjectKey) && identity.IsAddress(a.MemberKey) {
			changes = append(changes, schema.Change{
				Kind: kinds[a.Kind], ChangedAt: &a.At, GroupEmail: a.SubjectKey, MemberEmail: a.MemberKey,
			})
		}
	}
	return slices.DeleteFunc(changes, func(c schema.Change) bool { return !windowOf(c).overlaps(between) }), nil
}

// Subject is what a question to a snapshot is about. The zero Subject is everything.
type Subject struct {
	Group, Member string
	// Nested is true if the question follows nested groups, and MembersOnly if it is only about who is in them.
	Nested, MembersOnly bool
}

// KnowsOfLater reports whether Missed has something about a subject, so that the snapshot's answer may not be
// that for the time asked about. A damaged later snapshot must not keep this one from answering, and gives a remark.
func (h *History) KnowsOfLater(ctx context.Context, s *archive.Snapshot, ref Ref, about Subject) (bool, error) {
	missed, err := h.Missed(ctx, s, ref)
	if err != nil {
		h.remark(fmt.Sprintf("Cannot tell what changed after snapshot %d: %s", s.Number, err))
	}
	missed = slices.DeleteFunc(missed, func(c schema.Change) bool {
		return about.MembersOnly && c.MemberID == "" && c.MemberEmail == ""
	})
	between := identity.Span{From: s.StartedAt, To: ref.end}
	if len(missed) > 0 && about.Group != "" {
		keys, err := h.keysOfGroups(ctx, s, about, between)
		if err != nil {
			return false, err
		}
		missed = slices.DeleteFunc(missed, func(c schema.Change) bool { return !keys[c.GroupID] && !keys[c.GroupEmail] })
	}
	if len(missed) == 0 || about.Member == "" {
		return len(missed) > 0, nil
	}
	member, err := h.findQuickly(ctx, about.Member, identity.AnyMember, between, s)
	return err == nil && slices.ContainsFunc(missed, func(c schema.Change) bool {
		isNesting := about.Nested && c.MemberType != "" && c.MemberType != schema.TypeUser
		return isNesting || member.means(c.MemberID, c.MemberEmail, *cmp.Or(c.ChangedAt, &c.SnapshotTime))
	}), err
}

// keysOfGroups gives the ids and addresses of the subject's group and, if asked, of those nested in it.
func (h *History) keysOfGroups(
	ctx context.Context, s *archive.Snapshot, about Subject, when identity.Span,
) (map[string]bool, error) {
	group, err := groupIn(ctx, s, about.Group)
	if err != nil {
		return nil, err
	}
	keys := map[string]bool{}
	if group == nil {
		groups, err := h.findQuickly(ctx, about.Group, identity.OnlyGroup, when, nil)
		for _, key := range groups.Keys() {
			keys[key] = true
		}
		return keys, err
	}
	keys[group.GroupID] = true
	keys[group.Email] = true
	if !about.Nested {
		return keys, nil
	}
	graph, _, err := nesting.Read(ctx, s)
	if err != nil {
		return nil, err
	}
	for id := range graph.Below(group.GroupID) {
		keys[id] = true
		keys[graph.Find(id).Email] = true
	}
	return keys, nil
}
