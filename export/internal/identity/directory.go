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
	*names
	own, aliases map[string][]tenure // by folded address; own tenures are in order, and do not overlap
	inside       []string            // the organisation's domains
	unseenGroups map[string]*Identity

	short *shortNames // made at first need
}

// Directory works out the directory. The evidence must not be used afterwards.
func (e *Evidence) Directory() *Directory {
	d := &Directory{
		names: e.names, own: make(map[string][]tenure, len(e.listings)), unseenGroups: map[string]*Identity{},
		inside: e.snapshots[len(e.snapshots)-1].InternalDomains,
	}
	firstWithMembers := never
	if i := slices.IndexFunc(e.snapshots, func(s *archive.Snapshot) bool { return s.Has(archive.Members) }); i >= 0 {
		firstWithMembers = e.snapshots[i].StartedAt.UnixNano()
	}
	for _, who := range e.all {
		for _, l := range who.listings {
			if who.IsGroup && l.isPrimary {
				l.forgetTheDead()
				l.forgetStaleRows()
				l.settle(e.snapshots[0].StartedAt.UnixNano())
			} else {
				l.settle(firstWithMembers)
			}
		}
	}
	e.mergeListings()
	for _, who := range e.all {
		e.markSecondAddresses(who)
		who.Email = who.lastAddress()
	}
	d.trace(e.steps())
	d.aliases = e.aliasTenures()
	return d
}

// forgetTheDead drops the sightings of a group by the snapshot that found it deleted.
func (l *Listing) forgetTheDead() {
	gone := l.Who.GoneBy
	if gone.IsZero() {
		return
	}
	l.sightings = slices.DeleteFunc(l.sightings, func(s sighting) bool { return s.at == gone.UnixNano() })
	// Google can leave a group out for a while, which is recorded as a deletion and a creation.
	if slices.ContainsFunc(l.sightings, func(s sighting) bool { return s.at > gone.UnixNano() }) {
		l.Who.GoneAfter = time.Time{}
		l.Who.GoneBy = time.Time{}
	}
}

// forgetStaleRows drops the sightings of a renamed group under its old address, which its row in another group can keep.
func (l *Listing) forgetStaleRows() {
	isRenamed := slices.ContainsFunc(l.Who.listings, func(o *Listing) bool { return o.lastOwn > l.lastOwn })
	if l.lastOwn != 0 && isRenamed {
		l.sightings = slices.DeleteFunc(l.sightings, func(s sighting) bool { return s.at > l.lastOwn })
	}
}

// lastAddress goes by the latest sighting. Of two addresses at once, the primary wins, or else the older.
func (who *Identity) lastAddress() string {
	var best *Listing
	for _, l := range who.listings {
		if l.Address != "" && (best == nil || l.outranks(best)) {
			best = l
		}
	}
	if best == nil {
		return ""
	}
	return best.Address
}

func (l *Listing) outranks(o *Listing) bool {
	switch {
	case l.isSecond != o.isSecond:
		return o.isSecond
	case l.seen().to != o.seen().to:
		return l.seen().to > o.seen().to
	case l.isPrimary != o.isPrimary:
		return l.isPrimary
	}
	return l.seen().from < o.seen().from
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
	if l := d.listings[listingKey{id, address}]; l != nil {
		return l.Who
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
	gap := span{always, never}
	next := 0
	for ; next < len(own) && own[next].to <= at.UnixNano(); next++ {
		gap.from = own[next].to
	}
	if next < len(own) {
		gap.to = own[next].from
	}
	d.own[address] = slices.Insert(own, next, tenure{span: gap, earliest: gap.from, known: at.UnixNano(), who: who})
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
