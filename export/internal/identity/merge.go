package identity

import (
	"cmp"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/schema"
)

// mergeStoredNames finds the rows under one address and two ids that are one person's. Google makes up an id for an
// address that has no account, and such a row keeps it when the account comes. Two real ids are never merged.
func (e *Evidence) mergeStoredNames() {
	byAddress := map[string][]*StoredName{}
	var shared []string
	for _, who := range e.all {
		for _, stored := range who.storedNames {
			address := Fold(stored.Address)
			if address == "" || len(stored.sightings) == 0 {
				continue
			}
			byAddress[address] = append(byAddress[address], stored)
			if len(byAddress[address]) == 2 {
				shared = append(shared, address)
			}
		}
	}
	for _, address := range shared {
		e.mergeUnder(byAddress[address])
	}
	e.all = slices.DeleteFunc(e.all, func(who *Identity) bool { return len(who.storedNames) == 0 })
	for i, who := range e.all {
		who.Number = i
	}
}

// mergeUnder takes the stored names of one address.
func (e *Evidence) mergeUnder(storedNames []*StoredName) {
	slices.SortStableFunc(storedNames, func(a, b *StoredName) int {
		return cmp.Or(b.realness()-a.realness(), cmp.Compare(a.seen().from, b.seen().from))
	})
	for i, stored := range storedNames {
		stored.isShared = true
		if stored.Who.isReal {
			continue
		}
		owners := slices.DeleteFunc(slices.Clone(storedNames[:i]), func(o *StoredName) bool {
			isOtherType := o.Who.Type != stored.Who.Type && o.Who.Type != "" && stored.Who.Type != ""
			return o.isSecond || o.Who == stored.Who || isOtherType
		})
		if len(owners) == 0 {
			continue
		}
		// Gmail never gives an address to someone else.
		if stored.ID == "" || isGmail(Fold(stored.Address)) {
			e.merge(stored.Who, nearestTo(stored, owners).Who)
		} else if owner := e.ownerOf(stored, owners); owner != nil {
			stored.isSecond = true
			e.merge(stored.Who, owner.Who)
		}
	}
}

// realness is the higher, the likelier a stored name's id is that of a real account or group.
func (stored *StoredName) realness() int {
	switch {
	case stored.Who.isReal:
		return 3
	case stored.hasStatus && stored.ID != "":
		return 2
	case stored.ID != "":
		return 1
	}
	return 0
}

// ownerOf returns the stored name of whoever really had the address, if stored has a made-up id.
func (e *Evidence) ownerOf(stored *StoredName, owners []*StoredName) *StoredName {
	if i := slices.IndexFunc(owners, stored.coincides); i >= 0 {
		return owners[i]
	}
	accounts := slices.DeleteFunc(owners, func(o *StoredName) bool { return o.Who.Account == nil })
	wouldBeListed := slices.ContainsFunc(stored.sightings, func(s sighting) bool {
		snapshot := e.snapshotAt(s.at)
		return snapshot != nil && listsAccounts(snapshot)
	})
	if len(accounts) > 0 && e.HasEveryAccount && wouldBeListed && stored.Who.Type != schema.TypeGroup {
		return nearestTo(stored, accounts)
	}
	return nil
}

func nearestTo(stored *StoredName, others []*StoredName) *StoredName {
	return slices.MinFunc(others, func(a, b *StoredName) int {
		return cmp.Compare(a.seen().distance(stored.seen()), b.seen().distance(stored.seen()))
	})
}

func (e *Evidence) merge(from, into *Identity) {
	for _, stored := range from.storedNames {
		stored.Who = into
		if stored.ID != "" {
			e.byID[strings.ToLower(stored.ID)] = into
		}
	}
	into.Type = cmp.Or(into.Type, from.Type)
	into.storedNames = append(into.storedNames, from.storedNames...)
	from.storedNames = nil
}
