package history

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/internal/stream"
	"github.com/groupsnap/groupsnap/schema"
)

// mostOlderAccounts bounds a search of earlier lists of accounts. Past it, snapshots are taken at even steps.
const mostOlderAccounts = 2_000_000

// olderRows are the rows of earlier snapshots that some name was looked for in. Accounts give no changes, nor does
// an alias that a group had from its start to its deletion, so only such rows have those names.
type olderRows struct {
	searched map[string]bool // by folded name
	groups   []schema.Group
	accounts map[string][2]schema.User // by id and names, the first and the last row that has those
}

func (o *olderRows) addTo(evidence *identity.Evidence) {
	for i := range o.groups {
		evidence.AddGroup(&o.groups[i])
	}
	for _, key := range slices.Sorted(maps.Keys(o.accounts)) {
		for _, row := range o.accounts[key] {
			evidence.AddAccount(&row)
		}
	}
}

// recordWith returns the record, with the older rows that have one of some names. Searching takes
// a while, so the names should be those that are nobody's own address by the record alone.
func (h *History) recordWith(ctx context.Context, names ...string) (*record, error) {
	r, err := h.record(ctx)
	if err != nil {
		return nil, err
	}
	wanted := map[string]bool{}
	for _, name := range names {
		if key := strings.TrimSuffix(identity.Fold(name), "@"); !h.older.searched[key] {
			wanted[key] = true
		}
	}
	if len(wanted) == 0 {
		return r, nil
	}
	found := len(h.older.groups) + len(h.older.accounts)
	if err := h.older.search(ctx, h, r, wanted); err != nil {
		return nil, err
	}
	if found != len(h.older.groups)+len(h.older.accounts) {
		h.whole = nil
	}
	return h.record(ctx)
}

func (o *olderRows) search(ctx context.Context, h *History, r *record, wanted map[string]bool) error {
	if o.searched == nil {
		o.searched = map[string]bool{}
		o.accounts = map[string][2]schema.User{}
	}
	names := slices.Collect(maps.Keys(wanted))
	hints := identity.Hints(names...)
	if slices.ContainsFunc(names, func(name string) bool { return !identity.IsAddress(name) }) {
		hints = nil
	}
	isWanted := func(address string) bool {
		local, _, _ := strings.Cut(address, "@")
		return wanted[identity.Fold(address)] || wanted[local]
	}
	err := stream.Visit(rowsAcross[schema.Group](ctx, h, r.beforeDeletions(), hints...), func(g *schema.Group) {
		group := r.directory.Of(g.GroupID, g.Email, g.ReadAt)
		addresses := slices.DeleteFunc(slices.Concat(g.Aliases, g.NonEditableAliases), func(a string) bool {
			return !isWanted(a)
		})
		if group != nil && len(addresses) > 0 && !group.GoneBy.IsZero() && !group.HasHad(addresses...) {
			o.groups = append(o.groups, *g)
		}
	})
	if err != nil {
		return err
	}
	err = stream.Visit(rowsAcross[schema.User](ctx, h, r.earlierAccountLists(), hints...), func(u *schema.User) {
		addresses := slices.Concat([]string{u.Email}, u.Aliases, u.NonEditableAliases)
		if u.State == schema.UserDeleted || !slices.ContainsFunc(addresses, isWanted) {
			return
		}
		key := u.UserID + " " + strings.Join(addresses, " ")
		rows, isKnown := o.accounts[key]
		if !isKnown {
			rows[0] = *u
		}
		rows[1] = *u
		o.accounts[key] = rows
	})
	if err == nil {
		maps.Copy(o.searched, wanted)
	}
	return err
}

// beforeDeletions gives the snapshots that were the last to have some group.
func (r *record) beforeDeletions() (snapshots []*archive.Snapshot) {
	isLast := map[moment]bool{}
	for _, group := range r.groups {
		if group.deletedAfter != 0 {
			isLast[group.deletedAfter] = true
		}
	}
	for i, s := range r.snapshots {
		if isLast[r.times[i]] {
			snapshots = append(snapshots, s)
		}
	}
	return snapshots
}

func (r *record) earlierAccountLists() (snapshots []*archive.Snapshot) {
	rows := 0
	for _, s := range r.snapshots {
		if s.Has(archive.Users) && s.Number != r.latest().Parts[archive.Users].Last {
			snapshots = append(snapshots, s)
			rows += *s.Summary().UsersRows
		}
	}
	var chosen []*archive.Snapshot
	for i := 0; i < len(snapshots); i += 1 + rows/mostOlderAccounts {
		chosen = append(chosen, snapshots[i])
	}
	return chosen
}
