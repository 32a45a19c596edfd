package identity

import (
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// Directory knows who had which address when. It is not safe for concurrent use.
type Directory struct {
	*knownNames
	own, aliases map[string][]tenure // by folded address; own tenures are in order, and do not overlap
	inside       []string            // the organisation's domains
	unseenGroups map[string]*Identity

	short *shortNames // made at first need
}

// Directory works out the directory. The evidence must not be used afterwards.
func (e *Evidence) Directory() *Directory {
	d := &Directory{
		knownNames: e.knownNames, own: make(map[string][]tenure, len(e.storedNames)), unseenGroups: map[string]*Identity{},
		inside: e.snapshots[len(e.snapshots)-1].InternalDomains,
	}
	firstWithMembers := never
	if i := slices.IndexFunc(e.snapshots, func(s *archive.Snapshot) bool { return s.Has(archive.Members) }); i >= 0 {
		firstWithMembers = e.snapshots[i].StartedAt.UnixNano()
	}
	for _, who := range e.all {
		for _, stored := range who.storedNames {
			if who.IsGroup && stored.isPrimary {
				stored.dropSightingsAtDeletion()
				stored.dropStaleSightings()
				stored.settle(e.snapshots[0].StartedAt.UnixNano())
			} else {
				stored.settle(firstWithMembers)
			}
		}
	}
	e.mergeStoredNames()
	for _, who := range e.all {
		e.findSecondAddresses(who)
		who.Email = who.lastAddress()
	}
	d.trace(e.steps())
	d.aliases = e.aliasTenures()
	return d
}

// dropSightingsAtDeletion drops the sightings of a group by the snapshot that found it deleted.
func (stored *StoredName) dropSightingsAtDeletion() {
	gone := stored.Who.GoneBy
	if gone.IsZero() {
		return
	}
	stored.sightings = slices.DeleteFunc(stored.sightings, func(s sighting) bool { return s.at == gone.UnixNano() })
	// Google can leave a group out for a while, which is recorded as a deletion and a creation.
	if slices.ContainsFunc(stored.sightings, func(s sighting) bool { return s.at > gone.UnixNano() }) {
		stored.Who.GoneAfter = time.Time{}
		stored.Who.GoneBy = time.Time{}
	}
}

// dropStaleSightings drops the sightings of a renamed group under its old address, which its row in another group can keep.
func (stored *StoredName) dropStaleSightings() {
	isRenamed := slices.ContainsFunc(stored.Who.storedNames, func(o *StoredName) bool { return o.lastOwn > stored.lastOwn })
	if stored.lastOwn != 0 && isRenamed {
		stored.sightings = slices.DeleteFunc(stored.sightings, func(s sighting) bool { return s.at > stored.lastOwn })
	}
}

// lastAddress goes by the latest sighting. Of two addresses at once, the primary wins, or else the older.
func (who *Identity) lastAddress() string {
	var best *StoredName
	for _, stored := range who.storedNames {
		if stored.Address != "" && (best == nil || stored.outranks(best)) {
			best = stored
		}
	}
	if best == nil {
		return ""
	}
	return best.Address
}

func (stored *StoredName) outranks(o *StoredName) bool {
	switch {
	case stored.isSecond != o.isSecond:
		return o.isSecond
	case stored.seen().to != o.seen().to:
		return stored.seen().to > o.seen().to
	case stored.isPrimary != o.isPrimary:
		return stored.isPrimary
	}
	return stored.seen().from < o.seen().from
}

// addUnstored makes an identity for someone whom only the log knows, by an address or an id.
func (d *Directory) addUnstored(key string) *Identity {
	switch {
	case IsAddress(key):
		return d.add(Identity{Email: key, Type: schema.TypeUser, External: !d.IsInside(key), others: []string{key}})
	case isCustomerID(key):
		return d.add(Identity{ID: key, Type: schema.TypeCustomer})
	}
	return d.add(Identity{ID: key, Type: schema.TypeUser})
}

// IsInside reports whether an address is in one of the organisation's domains.
func (d *Directory) IsInside(address string) bool {
	domain := schema.DomainOf(Fold(address))
	return slices.Contains(d.inside, domain) || len(d.mirrors[domain]) > 0
}

// All returns every identity, in order of Number. The caller must not change the list.
func (d *Directory) All() []*Identity { return d.all }

// Of returns whom a stored row of some time is about, or nil if the directory does not know them.
func (d *Directory) Of(id, address string, at time.Time) *Identity {
	if stored := d.storedNames[storedNameKey{id, address}]; stored != nil {
		return stored.Who
	}
	if who := d.byID[strings.ToLower(id)]; who != nil {
		return who
	}
	if t := d.tenureAt(Fold(address), at.UnixNano()); t != nil {
		return t.who
	}
	return nil
}

// AddressAt gives someone's own address at a time or, failing that, the latest.
func (d *Directory) AddressAt(who *Identity, at time.Time) string {
	for _, key := range append([]string{who.Email}, who.Keys()...) {
		if slices.ContainsFunc(d.own[Fold(key)], func(t tenure) bool { return t.who == who && t.holds(at.UnixNano()) }) {
			return key
		}
	}
	return who.Email
}

func (d *Directory) tenureAt(address string, at moment) *tenure {
	among := func(tenures []tenure) *tenure {
		for i := range slices.Backward(tenures) {
			if tenures[i].holds(at) {
				return &tenures[i]
			}
		}
		return nil
	}
	if t := among(d.own[address]); t != nil {
		return t
	}
	return among(d.aliasesOf(address))
}

// Member returns whom an event means by an id or an address. If nobody is known by it then, the directory gains someone.
func (d *Directory) Member(key string, at time.Time) *Identity {
	if !IsAddress(key) {
		if who := d.byID[strings.ToLower(key)]; who != nil {
			return who
		}
		return d.addUnstored(key)
	}
	address := Fold(key)
	if t := d.tenureAt(address, at.UnixNano()); t != nil {
		t.known = min(t.known, at.UnixNano())
		return t.who
	}
	who := d.addUnstored(key)
	who.isStray = true
	own := d.own[address]
	gap := interval{always, never}
	next := 0
	for ; next < len(own) && own[next].to <= at.UnixNano(); next++ {
		gap.from = own[next].to
	}
	if next < len(own) {
		gap.to = own[next].from
	}
	d.own[address] = slices.Insert(own, next, tenure{interval: gap, earliest: gap.from, known: at.UnixNano(), who: who})
	d.short = nil
	return who
}

// Group is Member for the group of an event.
func (d *Directory) Group(key string, at time.Time) *Identity {
	who := d.Member(key, at)
	if who.IsStored() && who.Type == schema.TypeUser {
		// The address passed from a person to a group that no snapshot saw, and the log lost that.
		if d.unseenGroups[key] == nil {
			d.unseenGroups[key] = d.addUnstored(key)
		}
		who = d.unseenGroups[key]
	}
	who.IsGroup = true
	who.Type = schema.TypeGroup
	who.External = false
	return who
}
