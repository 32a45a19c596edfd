// Package nesting knows how the groups of one snapshot contain each other. It follows
// that from one group downwards, or from one member upwards, and never multiplies it out.
package nesting

import (
	"context"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// Graph has the rows of the members that are groups and, of the other members, only those that are added.
type Graph struct {
	identity.Groups
	snapshot *archive.Snapshot
	members  map[string][]schema.Member // by group id
	parents  map[string][]parent        // by the id of the nested group
	closed   map[string]bool            // by group id; nil until ReadClosed
}

type parent struct {
	group *schema.Group
	row   int // the nested group's place among its members
}

// Load reads which of a snapshot's groups contain which.
func Load(ctx context.Context, s *archive.Snapshot, groups []schema.Group) (*Graph, error) {
	g := newGraph(s, groups)
	for m, err := range archive.Rows[schema.Member](ctx, s, schema.TypeGroup) {
		if err != nil {
			return nil, err
		}
		if m.Type == schema.TypeGroup {
			g.addGroup(m)
		}
	}
	return g, nil
}

func newGraph(s *archive.Snapshot, groups []schema.Group) *Graph {
	return &Graph{
		Groups: identity.NewGroups(groups), snapshot: s,
		members: map[string][]schema.Member{}, parents: map[string][]parent{},
	}
}

func (g *Graph) addGroup(m schema.Member) {
	child := g.Child(&m)
	if outer := g.Find(m.GroupID); child != nil && outer != nil {
		g.parents[child.GroupID] = append(g.parents[child.GroupID], parent{outer, len(g.members[m.GroupID])})
	}
	g.members[m.GroupID] = append(g.members[m.GroupID], m)
}

// Read is Load for a caller that does not have the groups yet, and returns them too. The snapshot can be nil.
func Read(ctx context.Context, s *archive.Snapshot) (*Graph, []schema.Group, error) {
	groups, err := archive.ReadAll[schema.Group](ctx, s)
	if err != nil {
		return nil, nil, err
	}
	g, err := Load(ctx, s, groups)
	return g, groups, err
}

// Add makes a direct member known. Members that are groups are known already.
func (g *Graph) Add(m schema.Member) {
	if m.Type != schema.TypeGroup {
		g.members[m.GroupID] = append(g.members[m.GroupID], m)
	}
}

// AddMembersOf makes all the direct members of some groups known.
func (g *Graph) AddMembersOf(ctx context.Context, ids map[string]bool) error {
	var hints []string
	for id := range ids {
		hints = append(hints, id)
	}
	for m, err := range archive.Rows[schema.Member](ctx, g.snapshot, hints...) {
		if err != nil {
			return err
		}
		if ids[m.GroupID] {
			g.Add(m)
		}
	}
	return nil
}

// Direct gives the direct members of a group that are known so far. The caller must not change the list.
func (g *Graph) Direct(groupID string) []schema.Member { return g.members[groupID] }

// Child returns the group of this snapshot that a member is, or nil.
func (g *Graph) Child(m *schema.Member) *schema.Group {
	if m.Type != schema.TypeGroup {
		return nil
	}
	return g.Find(m.MemberID, m.Email)
}

// IsNested reports whether a group is a member of another.
func (g *Graph) IsNested(groupID string) bool { return len(g.parents[groupID]) > 0 }

// Involves reports whether a group is a member of another, or has groups among its own members.
func (g *Graph) Involves(groupID string) bool {
	members := g.members[groupID]
	return g.IsNested(groupID) || len(members) > 0 && members[0].Type == schema.TypeGroup
}

// Below gives the ids of some groups, and of all that are nested in them.
func (g *Graph) Below(groupIDs ...string) map[string]bool {
	below := map[string]bool{}
	for queue := slices.Clone(groupIDs); len(queue) > 0; queue = queue[1:] {
		if below[queue[0]] {
			continue
		}
		below[queue[0]] = true
		for i := range g.members[queue[0]] {
			if child := g.Child(&g.members[queue[0]][i]); child != nil {
				queue = append(queue, child.GroupID)
			}
		}
	}
	return below
}
