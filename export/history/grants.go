package history

import (
	"context"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/internal/stream"
	"github.com/groupsnap/groupsnap/schema"
)

// Grants returns what groups were known to grant at a snapshot, taking each source from the last snapshot
// that collected it. searched says in words where that was, and is empty if nothing is known.
func Grants(ctx context.Context, s *archive.Snapshot) (grants []schema.Grant, searched string, err error) {
	var places []string
	read := map[int][]schema.Grant{}
	for _, source := range grantSources {
		holder, err := s.LastWith(ctx, source.part)
		if err != nil {
			return nil, "", err
		}
		if holder == nil || holder.ListedAt[source.part].IsZero() {
			continue
		}
		place := source.place(holder)
		if listed := holder.ListedAt[source.part]; listed.Before(s.StartedAt) {
			place += " (last read whole " + FormatTime(listed) + ")"
		}
		places = append(places, place)
		if read[holder.Number] == nil {
			read[holder.Number], err = archive.ReadAll[schema.Grant](ctx, holder)
			if err != nil {
				return nil, "", err
			}
		}
		for _, grant := range read[holder.Number] {
			if grant.Source == source.name {
				grants = append(grants, grant)
			}
		}
	}
	if len(places) > 0 {
		searched = "Looked in " + strings.Join(places, " and ") +
			". A group may also grant access elsewhere, such as in Drive or other apps."
	}
	return grants, searched, nil
}

// HeldGrant is a grant, with who holds it through its group if a member or a nested group was asked about.
type HeldGrant struct {
	schema.Grant
	MemberEmail string   `json:"member_email"`
	Via         []string `json:"via"`
}

// HeldGrants narrows a snapshot's grants. For a member it gives those that they hold through
// groups. For a group alone it gives its own, and those of the groups that it is nested in.
func (h *History) HeldGrants(
	ctx context.Context, s *archive.Snapshot, grants []schema.Grant, q MemberQuery,
) (Rows[HeldGrant], error) {
	paths, neverNamed, err := h.pathsToGrants(ctx, s, q)
	var rows []HeldGrant
	for _, grant := range grants {
		if found, has := paths[grant.GroupID]; has || q == (MemberQuery{}) {
			rows = append(rows, HeldGrant{grant, found.MemberEmail, append([]string{}, found.Via...)})
		}
	}
	return Rows[HeldGrant]{stream.Of(rows), neverNamed}, err
}

// pathsToGrants gives, by id, the groups whose grants are asked for, and the path into each.
func (h *History) pathsToGrants(
	ctx context.Context, s *archive.Snapshot, q MemberQuery,
) (paths map[string]HeldGrant, neverNamed bool, err error) {
	if q == (MemberQuery{}) {
		return nil, false, nil
	}
	withMembers, err := s.LastWith(ctx, archive.Members)
	if err != nil {
		return nil, false, err
	}
	if withMembers == nil && q.Member != "" {
		return nil, false, errNotCollected(s, archive.Members)
	}
	graph, _, err := nesting.Read(ctx, withMembers)
	if err != nil {
		return nil, false, err
	}
	paths = map[string]HeldGrant{}
	var member *selection
	only := q.Group
	if q.Member == "" {
		paths[q.Group.GroupID] = HeldGrant{}
		only = nil
		member = &selection{hints: []string{schema.TypeGroup}, has: func(m *schema.Member) bool {
			child := graph.Child(m)
			return child != nil && child.GroupID == q.Group.GroupID
		}}
	} else {
		member, err = h.selectMember(ctx, s, withMembers, q.Member)
	}
	if err != nil {
		return nil, false, err
	}
	rows, err := groupsOf(ctx, withMembers, graph, member, only)
	for _, m := range rows {
		paths[m.GroupID] = HeldGrant{MemberEmail: MemberName(m.MemberID, m.Email, m.Type), Via: m.Via}
	}
	return paths, member.neverNamed, err
}
