package audit

import (
	"context"
	"iter"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// Access is an effective membership. Its group is the one that was asked about,
// and its role is MEMBER unless the membership is direct.
type Access struct {
	schema.Member
	// Via holds the addresses of the nested groups on the shortest way in, outermost first.
	Via []string
	// Expanded is true for a nested group whose own members are known, and so follow.
	Expanded bool
}

// Nesting works out effective membership. It knows how a snapshot's groups
// contain each other, and of the other members only those that are added.
type Nesting struct {
	groups  map[string]*schema.Group // by id, address and alias
	members map[string][]schema.Member
	linked  map[string]bool
}

// LoadNesting reads which of a snapshot's groups contain which.
func LoadNesting(ctx context.Context, s *archive.Snapshot, groups []schema.Group) (*Nesting, error) {
	n := &Nesting{map[string]*schema.Group{}, map[string][]schema.Member{}, map[string]bool{}}
	for i := range groups {
		for _, alias := range groups[i].Aliases {
			n.groups[alias] = &groups[i]
		}
	}
	for i := range groups {
		n.groups[groups[i].GroupID], n.groups[groups[i].Email] = &groups[i], &groups[i]
	}
	for m, err := range archive.Rows[schema.Member](ctx, s, schema.TypeGroup) {
		if err != nil {
			return nil, err
		}
		if m.Type == schema.TypeGroup {
			n.members[m.GroupID] = append(n.members[m.GroupID], m)
		}
		if child := n.child(&m); child != nil {
			n.linked[m.GroupID], n.linked[child.GroupID] = true, true
		}
	}
	return n, nil
}

// Add makes a direct member known. Members that are groups are known already.
func (n *Nesting) Add(m schema.Member) {
	if m.Type != schema.TypeGroup {
		n.members[m.GroupID] = append(n.members[m.GroupID], m)
	}
}

func (n *Nesting) involves(groupID string) bool { return n.linked[groupID] }

// child returns the group of this snapshot that a member is, or nil.
func (n *Nesting) child(m *schema.Member) *schema.Group {
	if m.Type != schema.TypeGroup {
		return nil
	}
	if group := n.groups[m.MemberID]; group != nil {
		return group
	}
	return n.groups[m.Email]
}

// Members yields each effective member of a group once, direct ones first.
// Cycles and diamonds are walked once.
func (n *Nesting) Members(groupID string) iter.Seq[Access] {
	return func(yield func(Access) bool) {
		root := n.groups[groupID]
		if root == nil || len(n.members[root.GroupID]) == 0 {
			return
		}
		type step struct {
			id  string
			via []string
		}
		seen := map[string]bool{root.GroupID: true}
		for queue := []step{{id: root.GroupID}}; len(queue) > 0; queue = queue[1:] {
			here := queue[0]
			for _, m := range n.members[here.id] {
				key, child := m.Key(), n.child(&m)
				if child != nil {
					key = child.GroupID
				}
				if seen[key] {
					continue
				}
				seen[key] = true
				access := Access{Member: m, Via: here.via}
				if access.GroupID, access.GroupEmail = root.GroupID, root.Email; len(here.via) > 0 {
					access.Role = schema.RoleMember
				}
				if child != nil {
					access.Expanded = child.MembersState.Known()
					queue = append(queue, step{child.GroupID, append(slices.Clip(here.via), child.Email)})
				}
				if !yield(access) {
					return
				}
			}
		}
	}
}
