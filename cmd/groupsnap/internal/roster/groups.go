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
	byLocal map[string][]*schema.Group // by the part before the @
	all     []schema.Group
	former  map[string][]string // read at first need
}

func loadDirectory(ctx context.Context, h *history.History, s *archive.Snapshot) (*directory, error) {
	groups, err := archive.ReadAll[schema.Group](ctx, s)
	d := &directory{history: h, byKey: map[string]*schema.Group{}, byName: map[string][]*schema.Group{},
		byLocal: map[string][]*schema.Group{}, all: groups}
	for i := range groups {
		g := &groups[i]
		for _, key := range slices.Concat(g.NonEditableAliases,
			g.Aliases, []string{g.Email, strings.ToLower(g.GroupID)}) {
			d.byKey[key] = g
		}
		d.byName[strings.ToLower(g.Name)] = append(d.byName[strings.ToLower(g.Name)], g)
		local, _, _ := strings.Cut(g.Email, "@")
		d.byLocal[local] = append(d.byLocal[local], g)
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
		named := d.byName[key]
		if len(named) == 0 {
			named = d.byLocal[key]
		}
		if len(named) != 1 {
			return nil, fmt.Errorf("%d groups have the name %q. Give the group's address "+
				"(with --group, if the file has no column for it), or delete the row", len(named), e.group)
		}
		return named[0], nil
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
