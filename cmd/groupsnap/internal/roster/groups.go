package roster

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

// directory finds a snapshot's groups by whatever a roster calls them.
type directory struct {
	history *history.History
	byKey   map[string]*schema.Group
	byName  map[string][]*schema.Group
	former  map[string][]string // read at first need
}

func loadDirectory(ctx context.Context, h *history.History, s *archive.Snapshot) (*directory, error) {
	groups, err := archive.ReadAll[schema.Group](ctx, s)
	d := &directory{history: h, byKey: map[string]*schema.Group{}, byName: map[string][]*schema.Group{}}
	for i := range groups {
		g := &groups[i]
		for _, key := range slices.Concat(g.NonEditableAliases, g.Aliases, []string{g.Email, strings.ToLower(g.GroupID)}) {
			d.byKey[key] = g
		}
		d.byName[strings.ToLower(g.Name)] = append(d.byName[strings.ToLower(g.Name)], g)
	}
	return d, err
}

// find returns nil for a group that the snapshot does not have.
func (d *directory) find(ctx context.Context, e entry) (_ *schema.Group, err error) {
	key := strings.ToLower(e.group)
	// The address wins: people edit it, and leave the id beside it as it was.
	if group := cmp.Or(d.byKey[key], d.byKey[strings.ToLower(e.groupID)]); group != nil || key == "" {
		return group, nil
	}
	if !strings.Contains(key, "@") {
		if named := d.byName[key]; len(named) != 1 {
			return nil, fmt.Errorf("%d groups have the name %q. Give the group's address, or delete the row", len(named), e.group)
		}
		return d.byName[key][0], nil
	}
	if d.former == nil {
		if d.former, err = d.history.FormerAddresses(ctx); err != nil {
			return nil, err
		}
	}
	for _, id := range slices.Backward(d.former[key]) {
		if group := d.byKey[strings.ToLower(id)]; group != nil {
			return group, nil
		}
	}
	return nil, nil
}
