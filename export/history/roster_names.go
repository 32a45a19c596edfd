package history

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// recordOfRoster returns the record, with the older rows for the addresses that it has as nobody's own.
func (h *History) recordOfRoster(ctx context.Context, c *comparison) (*record, error) {
	r, err := h.record(ctx)
	if err != nil {
		return nil, err
	}
	var unsettled []string
	isChecked := map[string]bool{"": true}
	for i := range c.Entries {
		e := &c.Entries[i]
		for _, name := range []string{e.Group, e.Member} {
			if isChecked[name] || !identity.IsAddress(name) || c.graph.Find(name) != nil {
				continue
			}
			isChecked[name] = true
			match, _ := r.directory.Find(name, identity.AnyMember, identity.Span{}) // only a short name can be ambiguous
			if !match.IsOwn && r.directory.IsInside(name) {
				unsettled = append(unsettled, name)
			}
		}
	}
	return h.recordWith(ctx, unsettled...)
}

// readEntries reads each entry's names, and sorts the entries into their groups.
func (c *comparison) readEntries(only *schema.Group) (map[string]*listedGroup, error) {
	groups := map[string]*listedGroup{}
	known := map[[2]string][]*identity.Identity{}
	for i := range c.Entries {
		e := listedMember{RosterEntry: &c.Entries[i]}
		names := [2]string{e.Group, e.GroupID}
		if _, isKnown := known[names]; !isKnown {
			found, err := c.groupsOfEntry(e.RosterEntry)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", e.where(), err)
			}
			known[names] = found
		}
		e.groups = known[names]
		if only != nil && !slices.ContainsFunc(e.groups, func(g *identity.Identity) bool { return g.ID == only.GroupID }) {
			continue
		}
		key := cmp.Or(e.Group, e.GroupID)
		listed := &listedGroup{address: key}
		if len(e.groups) > 0 {
			key = cmp.Or(e.groups[0].ID, key)
			listed.group = c.graph.Find(e.groups[0].ID)
		}
		if listed.group != nil {
			listed.address = listed.group.Email
		}
		groups[key] = cmp.Or(groups[key], listed)
		groups[key].entries = append(groups[key].entries, e)
	}
	for _, g := range groups {
		c.readMemberNames(g.entries)
	}
	return groups, nil
}

func (c *comparison) groupsOfEntry(e *RosterEntry) ([]*identity.Identity, error) {
	address := e.Group
	if !identity.IsAddress(address) {
		address = ""
	}
	if group := c.directory.Identified(e.GroupID, address, identity.OnlyGroup); group != nil {
		return []*identity.Identity{group}, nil
	}
	match, err := c.directory.Find(e.Group, identity.OnlyGroup, instantOf(cmp.Or(c.basis, c.snapshot)))
	if err != nil {
		return nil, err
	}
	groups := match.Who
	if now := c.graph.Find(e.Group); now != nil && c.basis == nil {
		groups = []*identity.Identity{c.directory.Of(now.GroupID, now.Email, now.ReadAt)}
	}
	switch byID := c.directory.Identified(e.GroupID, "", identity.OnlyGroup); {
	case len(groups) == 0 && byID != nil: // the file is older than the record, and the group was renamed since
		return []*identity.Identity{byID}, nil
	case len(groups) == 0 && address == "" && e.Group != "":
		return nil, fmt.Errorf("0 groups have the name %q.%s Give the group's address "+
			"(with --group, if the file has no column for it), or delete the row",
			e.Group, suggestion(c.directory.Nearest(e.Group, identity.OnlyGroup)))
	case len(groups) == 0:
		return nil, nil
	case !c.IsReview, c.basis != nil:
		return groups[:1], nil
	}
	// The review was made at some earlier time, when another group may have had the name.
	earlier, _ := c.directory.Holders(e.Group, identity.OnlyGroup) // a short name that fits others too says no more
	return append(groups[:1:1], slices.DeleteFunc(earlier, func(g *identity.Identity) bool { return g == groups[0] })...), nil
}

func suggestion(nearest []string) string {
	if len(nearest) == 0 {
		return ""
	}
	return " Did you mean " + strings.Join(nearest, " or ") + "?"
}

// readMemberNames fills in whom the entries of one group mean.
func (c *comparison) readMemberNames(entries []listedMember) {
	isNamed := map[*identity.Identity]bool{}
	for i := range entries {
		entries[i].members = c.membersOfEntry(entries[i].RosterEntry)
		for _, who := range entries[i].members {
			isNamed[who] = true
		}
	}
	// An id also stands for an address that the record has never seen, as in a file that is older than it.
	// It does not if its holder is in the file too: that row was copied and edited.
	for i := range entries {
		e := &entries[i]
		if who := c.directory.Identified(e.MemberID, "", identity.AnyMember); len(e.members) == 0 && who != nil && !isNamed[who] {
			e.members = []*identity.Identity{who}
		}
	}
}

func (c *comparison) membersOfEntry(e *RosterEntry) []*identity.Identity {
	if e.Everyone {
		return c.organisation()
	}
	if who := c.directory.Identified(e.MemberID, e.Member, identity.AnyMember); who != nil {
		return []*identity.Identity{who}
	}
	when := instantOf(cmp.Or(c.basis, c.snapshot))
	if c.IsReview && c.basis == nil {
		when = identity.Span{}
	}
	match, _ := c.directory.Find(e.Member, identity.AnyMember, when) // only a short name can be ambiguous
	if !c.IsReview && len(match.Who) > 0 && match.Who[0].GoneBy.IsZero() {
		c.remark(match.Remark)
	}
	return match.Who
}
