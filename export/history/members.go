package history

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/internal/stream"
	"github.com/groupsnap/groupsnap/schema"
)

// MemberQuery narrows a question about one snapshot's members. The zero MemberQuery asks about everyone.
type MemberQuery struct {
	Group *schema.Group
	// Member is any name of a person or a group. It is read as of the snapshot.
	Member string
}

// EffectiveMember is someone who is in a group, directly or not. The role is MEMBER unless it is direct.
type EffectiveMember struct {
	schema.Member
	// Via lists the nested groups on the shortest path in, outermost first.
	Via  []string `json:"via"`
	Note string   `json:"note"`
}

// selection picks one member's rows from a snapshot.
type selection struct {
	has        func(*schema.Member) bool
	hints      []string
	isInside   bool // they are in whatever the whole organisation is in
	neverNamed bool
}

// selectMember reads a name as of a snapshot, which need not be the one that has the members.
func (h *History) selectMember(ctx context.Context, at, withMembers *archive.Snapshot, name string) (*selection, error) {
	member, err := h.anyMember(h.findQuickly(ctx, name, identity.AnyMember, instantOf(at), withMembers))
	if err != nil {
		return nil, err
	}
	exists := func(who *identity.Identity) bool {
		isFuture := who.Account != nil && who.Account.CreatedAt != nil && who.Account.CreatedAt.After(at.FinishedAt)
		return !isFuture && !who.IsGone(at.StartedAt) && !lacksAccount(who, at)
	}
	return &selection{
		has:      func(m *schema.Member) bool { return member.means(m.MemberID, m.Email, m.ReadAt) },
		hints:    identity.Hints(append(member.Keys(), name)...),
		isInside: slices.ContainsFunc(member.staff(h.all[len(h.all)-1]), exists), neverNamed: len(member.Who) == 0,
	}, nil
}

// Members streams a snapshot's direct memberships.
func (h *History) Members(ctx context.Context, s *archive.Snapshot, q MemberQuery) (Rows[schema.Member], error) {
	member := &selection{has: func(*schema.Member) bool { return true }}
	if q.Member != "" {
		var err error
		member, err = h.selectMember(ctx, s, s, q.Member)
		if err != nil {
			return Rows[schema.Member]{}, err
		}
	} else if q.Group != nil {
		member.hints = []string{q.Group.GroupID}
	}
	rows := stream.Where(archive.Rows[schema.Member](ctx, s, member.hints...), func(m *schema.Member) bool {
		return (q.Group == nil || m.GroupID == q.Group.GroupID) && member.has(m)
	})
	return Rows[schema.Member]{rows, member.neverNamed}, nil
}

// EffectiveMembers streams who is in which group at a snapshot, directly or through nested groups.
func (h *History) EffectiveMembers(ctx context.Context, s *archive.Snapshot, q MemberQuery) (Rows[EffectiveMember], error) {
	graph, groups, err := nesting.Read(ctx, s)
	if err != nil {
		return Rows[EffectiveMember]{}, err
	}
	if q.Member != "" {
		member, err := h.selectMember(ctx, s, s, q.Member)
		if err != nil {
			return Rows[EffectiveMember]{}, err
		}
		rows, err := groupsOf(ctx, s, graph, member, q.Group)
		return Rows[EffectiveMember]{stream.Of(rows), member.neverNamed}, err
	}
	if q.Group != nil {
		groups = []schema.Group{*q.Group}
	}
	ids := make([]string, len(groups))
	for i := range groups {
		ids[i] = groups[i].GroupID
	}
	if err := graph.AddMembersOf(ctx, graph.Below(ids...)); err != nil {
		return Rows[EffectiveMember]{}, err
	}
	if graph.HasNestedOutsider() {
		if err := graph.ReadClosed(ctx); err != nil {
			return Rows[EffectiveMember]{}, err
		}
	}
	return Rows[EffectiveMember]{All: func(yield func(EffectiveMember, error) bool) {
		for _, id := range ids {
			for m := range graph.Members(id) {
				if !m.Expanded && !yield(effective(m), nil) {
					return
				}
			}
		}
	}}, nil
}

// groupsOf gives a member's path into each group, or into one. Failing their own, that is the whole organisation's.
func groupsOf(
	ctx context.Context, s *archive.Snapshot, graph *nesting.Graph, member *selection, only *schema.Group,
) (rows []EffectiveMember, err error) {
	hints := member.hints
	if hints != nil {
		hints = append(slices.Clip(hints), schema.TypeCustomer)
	}
	isEveryone := func(m *schema.Member) bool { return member.isInside && m.Type == schema.TypeCustomer }
	reached := map[string]bool{}
	isOutsider := false
	err = stream.Visit(archive.Rows[schema.Member](ctx, s, hints...), func(m *schema.Member) {
		if member.has(m) || isEveryone(m) {
			graph.Add(*m)
			reached[m.GroupID] = true
			isOutsider = isOutsider || m.External && graph.IsNested(m.GroupID)
		}
	})
	if err == nil && isOutsider {
		err = graph.ReadClosed(ctx)
	}
	if err != nil {
		return nil, err
	}
	for _, found := range graph.Above(slices.Collect(maps.Keys(reached))...) {
		reached[found.Group.GroupID] = true
	}
	for _, id := range slices.Sorted(maps.Keys(reached)) {
		if only != nil && id != only.GroupID {
			continue
		}
		var best *nesting.Member
		for m := range graph.Members(id) {
			if member.has(&m.Member) {
				best = &m
				break
			}
			if best == nil && isEveryone(&m.Member) {
				best = &m
			}
		}
		if best != nil {
			rows = append(rows, effective(*best))
		}
	}
	return rows, nil
}

func effective(m nesting.Member) EffectiveMember {
	var notes []string
	switch {
	case m.Type == schema.TypeCustomer:
		notes = append(notes, "everyone in the organisation")
	case m.Type == schema.TypeGroup && !m.Expanded:
		notes = append(notes, "a group whose members are not known")
	case m.ReadAt.Before(m.SnapshotTime):
		notes = append(notes, "last seen "+FormatTime(m.ReadAt))
	}
	if m.KeptOutBy != "" {
		notes = append(notes, nesting.KeptOut(m.KeptOutBy))
	}
	return EffectiveMember{m.Member, append([]string{}, m.Via...), strings.Join(notes, "; ")}
}
