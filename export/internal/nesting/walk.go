package nesting

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/schema"
)

// Member is an effective membership. Its group is the one that was asked about,
// and its role is MEMBER unless the membership is direct.
type Member struct {
	schema.Member
	// Via holds the addresses of the nested groups on the shortest path in, outermost first.
	Via []string
	// Expanded is true for a nested group whose own members are known, and so follow.
	Expanded bool
	// KeptOutBy is the address of a group that keeps this outsider out, if every path in has one. See ReadClosed.
	KeptOutBy string
}

// trail is a path that longer ones extend. The first to do so shares its memory, so that a chain is not copied at each step.
type trail []string

func (t *trail) extend(address string) trail {
	longer := append(*t, address)
	*t = slices.Clip(*t)
	return longer
}

// Members yields each effective member of a group once, direct ones first. Cycles and diamonds are walked once.
func (g *Graph) Members(groupID string) iter.Seq[Member] {
	return func(yield func(Member) bool) {
		root := g.Find(groupID)
		if root == nil || len(g.members[root.GroupID]) == 0 {
			return
		}
		type step struct {
			group  *schema.Group
			via    trail
			keeper string
		}
		var admitted map[string]bool
		seen := map[string]bool{root.GroupID: true}
		for queue := []step{{group: root}}; len(queue) > 0; queue = queue[1:] {
			here := queue[0]
			for _, row := range g.members[here.group.GroupID] {
				key := row.Key()
				child := g.Child(&row)
				if child != nil {
					key = child.GroupID
				}
				if seen[key] {
					continue
				}
				seen[key] = true
				m := Member{Member: row, Via: slices.Clip(here.via)}
				m.GroupID = root.GroupID
				m.GroupEmail = root.Email
				if len(here.via) > 0 {
					m.Role = schema.RoleMember
				}
				if m.External && here.keeper != "" {
					if admitted == nil {
						admitted = g.admittedTo(root.GroupID)
					}
					if !admitted[key] {
						m.KeptOutBy = here.keeper
					}
				}
				if child != nil {
					m.Expanded = child.MembersState.Known()
					queue = append(queue, step{child, here.via.extend(child.Email), cmp.Or(here.keeper, g.keeper(here.group))})
				}
				if !yield(m) {
					return
				}
			}
		}
	}
}

// Path is the shortest path into a group from some groups that are nested in it.
type Path struct {
	Group *schema.Group
	// KeptOutBy is the address of a group that keeps outsiders out, if every path in has one. See ReadClosed.
	KeptOutBy string

	nested trail // innermost first
}

// Depth is the number of nested groups on the path.
func (p Path) Depth() int { return len(p.nested) }

// String says the path in words, as DescribePath does.
func (p Path) String() string {
	return describePath(len(p.nested), func(i int) string { return p.nested[len(p.nested)-1-i] })
}

// Above gives the other groups that the direct members of some groups are in through nesting, the nearest first.
// Each has the path that Members shows.
func (g *Graph) Above(groupIDs ...string) (paths []Path) {
	var level []Path
	seen := map[string]bool{}
	for _, id := range groupIDs {
		if group := g.Find(id); group != nil && !seen[id] {
			seen[id] = true
			level = append(level, Path{Group: group})
		}
	}
	for len(level) > 0 {
		level = g.nextLevel(level, seen)
		paths = append(paths, level...)
	}
	open := g.openAbove(groupIDs)
	for i := range paths {
		if open[paths[i].Group.GroupID] {
			paths[i].KeptOutBy = ""
		}
	}
	return paths
}

// nextLevel gives the unseen parents of some groups. Each is entered from the first of them among its members.
func (g *Graph) nextLevel(level []Path, seen map[string]bool) (next []Path) {
	type entry struct{ from, row int }
	entries := map[*schema.Group]entry{}
	for i := range level {
		for _, p := range g.parents[level[i].Group.GroupID] {
			best, isKnown := entries[p.group]
			if !seen[p.group.GroupID] {
				seen[p.group.GroupID] = true
				next = append(next, Path{Group: p.group})
			} else if !isKnown || best.row <= p.row {
				continue
			}
			entries[p.group] = entry{i, p.row}
		}
	}
	for i := range next {
		from := &level[entries[next[i].Group].from]
		next[i].nested = from.nested.extend(from.Group.Email)
		next[i].KeptOutBy = cmp.Or(g.keeper(next[i].Group), from.KeptOutBy)
	}
	return next
}

// DescribePath says a path, outermost first. It leaves out the middle of a very long one.
func DescribePath(via []string) string {
	return describePath(len(via), func(i int) string { return via[i] })
}

func describePath(length int, addressAt func(int) string) string {
	const shownAtEachEnd = 4
	leftOut := length - 2*shownAtEachEnd
	var words []string
	for i := 0; i < length; i++ {
		if i == shownAtEachEnd && leftOut > 1 {
			words = append(words, fmt.Sprintf("(%d more)", leftOut))
			i += leftOut
		}
		words = append(words, addressAt(i))
	}
	return strings.Join(words, " > ")
}
