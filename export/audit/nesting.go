package audit

import (
	"context"
	"iter"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/schema"
)

// Access is an effective membership. Its group is the one that was asked about,
// and its role is MEMBER unless the membership is direct.
type Access struct {
	schema.Member
	// Via holds the addresses of the nested groups on the shortest path, outermost first.
	Via []string
	// Expanded is true for a nested group whose own members are known, and so follow.
	Expanded bool
}

// Nesting works out effective membership for other programs. It knows how a snapshot's
// groups contain each other, and of the other members only those that are added.
type Nesting struct{ graph nesting.Graph }

// LoadNesting reads which of a snapshot's groups contain which.
func LoadNesting(ctx context.Context, s *archive.Snapshot, groups []schema.Group) (*Nesting, error) {
	graph, err := nesting.Load(ctx, s, groups)
	if err != nil {
		return nil, err
	}
	return &Nesting{*graph}, nil
}

// Add makes a direct member known. Members that are groups are known already.
func (n *Nesting) Add(m schema.Member) { n.graph.Add(m) }

// Members yields each effective member of a group once, direct ones first.
// Cycles and diamonds are walked once.
func (n *Nesting) Members(groupID string) iter.Seq[Access] {
	return func(yield func(Access) bool) {
		for m := range n.graph.Members(groupID) {
			if !yield(Access{m.Member, m.Via, m.Expanded}) {
				return
			}
		}
	}
}
