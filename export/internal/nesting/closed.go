package nesting

import (
	"context"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// AllowOutsiders is the setting that closes a group, when it is "false". Google then gives the
// outsiders in its nested groups no access through it. Its direct members are not affected.
const AllowOutsiders = "allowExternalMembers"

// ClosingBegan is when Google began to do so.
var ClosingBegan = time.Date(2026, time.July, 1, 0, 0, 0, 0, time.UTC)

// KeptOut is the note on an outsider whom a group keeps out. The row stays, since the access returns with the setting.
func KeptOut(keeper string) string {
	return "kept out while " + keeper + " has " + AllowOutsiders + " off"
}

// ReadClosed reads which groups are closed, by the last settings that were collected. Until then nobody is kept out.
func (g *Graph) ReadClosed(ctx context.Context) error {
	if g.closed != nil || g.snapshot == nil || g.snapshot.StartedAt.Before(ClosingBegan) {
		return nil
	}
	s, err := g.snapshot.LastWith(ctx, archive.Settings)
	if err != nil {
		return err
	}
	g.closed = map[string]bool{}
	for setting, err := range archive.Rows[schema.Setting](ctx, s, AllowOutsiders) {
		if err != nil {
			return err
		}
		if setting.Setting == AllowOutsiders && setting.Value == "false" {
			g.closed[setting.GroupID] = true
		}
	}
	return nil
}

// HasNestedOutsider reports whether ReadClosed can bear on the members that are known so far.
func (g *Graph) HasNestedOutsider() bool {
	for id := range g.parents {
		if slices.ContainsFunc(g.members[id], func(m schema.Member) bool { return m.External }) {
			return true
		}
	}
	return false
}

func (g *Graph) keeper(group *schema.Group) string {
	if g.closed[group.GroupID] {
		return group.Email
	}
	return ""
}

// admittedTo gives the keys of the members who have a path into a group that passes no closed one.
func (g *Graph) admittedTo(groupID string) map[string]bool {
	admitted := map[string]bool{groupID: true}
	for queue := []string{groupID}; len(queue) > 0; queue = queue[1:] {
		for i := range g.members[queue[0]] {
			m := &g.members[queue[0]][i]
			if child := g.Child(m); child == nil {
				admitted[m.Key()] = true
			} else if !g.closed[queue[0]] && !admitted[child.GroupID] {
				admitted[child.GroupID] = true
				queue = append(queue, child.GroupID)
			}
		}
	}
	return admitted
}

// openAbove is admittedTo from below: the groups that an outsider in some groups gets into.
func (g *Graph) openAbove(groupIDs []string) map[string]bool {
	open := map[string]bool{}
	for queue := slices.Clone(groupIDs); len(queue) > 0 && len(g.closed) > 0; queue = queue[1:] {
		for _, p := range g.parents[queue[0]] {
			if id := p.group.GroupID; !g.closed[id] && !open[id] {
				open[id] = true
				queue = append(queue, id)
			}
		}
	}
	return open
}
