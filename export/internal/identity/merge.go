package identity

import (
	"cmp"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/schema"
)

// mergeListings finds the rows under one address and two ids that are one person's. Google makes up an id for an
// address that has no account, and such a row keeps it when the account comes. Two real ids are never merged.
func (e *Evidence) mergeListings() {
	byAddress := map[string][]*Listing{}
	var shared []string
	for _, who := range e.all {
		for _, l := range who.listings {
			address := Fold(l.Address)
			if address == "" || len(l.sightings) == 0 {
				continue
			}
			byAddress[address] = append(byAddress[address], l)
			if len(byAddress[address]) == 2 {
				shared = append(shared, address)
			}
		}
	}
	for _, address := range shared {
		e.mergeUnder(byAddress[address])
	}
	e.all = slices.DeleteFunc(e.all, func(who *Identity) bool { return len(who.listings) == 0 })
	for i, who := range e.all {
		who.Number = i
	}
}

// mergeUnder takes the listings of one address.
func (e *Evidence) mergeUnder(listings []*Listing) {
	slices.SortStableFunc(listings, func(a, b *Listing) int {
		return cmp.Or(b.standing()-a.standing(), cmp.Compare(a.seen().from, b.seen().from))
	})
	for i, l := range listings {
		l.isShared = true
		if l.Who.isReal {
			continue
		}
		owners := slices.DeleteFunc(slices.Clone(listings[:i]), func(o *Listing) bool {
			isOtherType := o.Who.Type != l.Who.Type && o.Who.Type != "" && l.Who.Type != ""
			return o.isSecond || o.Who == l.Who || isOtherType
		})
		if len(owners) == 0 {
			continue
		}
		// Gmail never gives an address to someone else.
		if l.ID == "" || isGmail(Fold(l.Address)) {
			e.merge(l.Who, nearestTo(l, owners).Who)
		} else if owner := e.ownerOf(l, owners); owner != nil {
			l.isSecond = true
			e.merge(l.Who, owner.Who)
		}
	}
}

// standing is the higher, the likelier a listing's id is that of a real account or group.
func (l *Listing) standing() int {
	switch {
	case l.Who.isReal:
		return 3
	case l.hasStatus && l.ID != "":
		return 2
	case l.ID != "":
		return 1
	}
	return 0
}

// ownerOf returns the listing of whoever really had the address, if l has a made-up id.
func (e *Evidence) ownerOf(l *Listing, owners []*Listing) *Listing {
	if i := slices.IndexFunc(owners, l.coincides); i >= 0 {
		return owners[i]
	}
	accounts := slices.DeleteFunc(owners, func(o *Listing) bool { return o.Who.Account == nil })
	wouldBeListed := slices.ContainsFunc(l.sightings, func(s sighting) bool {
		snapshot := e.snapshotAt(s.at)
		return snapshot != nil && listsAccounts(snapshot)
	})
	if len(accounts) > 0 && e.HasEveryAccount && wouldBeListed && l.Who.Type != schema.TypeGroup {
		return nearestTo(l, accounts)
	}
	return nil
}

func nearestTo(l *Listing, others []*Listing) *Listing {
	return slices.MinFunc(others, func(a, b *Listing) int {
		return cmp.Compare(a.seen().distance(l.seen()), b.seen().distance(l.seen()))
	})
}

func (e *Evidence) merge(from, into *Identity) {
	for _, l := range from.listings {
		l.Who = into
		if l.ID != "" {
			e.byID[strings.ToLower(l.ID)] = into
		}
	}
	into.Type = cmp.Or(into.Type, from.Type)
	into.listings = append(into.listings, from.listings...)
	from.listings = nil
}
