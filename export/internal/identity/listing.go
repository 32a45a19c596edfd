package identity

import (
	"cmp"
	"slices"
)

// Listing is an id and an address as stored rows show them together. Either can be empty.
type Listing struct {
	ID, Address string
	// Who is settled only once the directory is made, since listings can turn out to be one person's.
	Who *Identity

	sightings []sighting
	// lastOwn is when a group's own row or change last gave this address, or 0.
	lastOwn moment

	isPrimary bool // a group's or an account's own row gave it, and not just a member's
	isSecond  bool // it counts as an alias
	isShared  bool // another listing has its address
	hasStatus bool // which Google gives only for a real account
}

// sighting is one snapshot's showing of a listing.
type sighting struct {
	at    moment
	after moment // the address was not theirs until then
	kind  sightingKind
}

// sightingKind says what a sighting tells of the time before it. Of two at one time, the greater holds.
type sightingKind int8

const (
	listed  sightingKind = iota // nothing
	stayed                      // it has held since the sighting before, or else since the first snapshot
	arrived                     // a change brought it
)

func (l *Listing) saw(at moment, kind sightingKind, after moment) {
	if n := len(l.sightings); n > 0 && l.sightings[n-1].at == at {
		l.sightings[n-1].absorb(sighting{at, after, kind})
		return
	}
	l.sightings = append(l.sightings, sighting{at, after, kind})
}

// sawAsGroup is saw for a group's own row or change, and not its row as a member of another.
func (l *Listing) sawAsGroup(at moment, kind sightingKind, after moment) {
	l.saw(at, kind, after)
	l.lastOwn = max(l.lastOwn, at)
}

func (s *sighting) absorb(o sighting) {
	s.kind = max(s.kind, o.kind)
	s.after = max(s.after, o.after)
}

// settle leaves the sightings in order, one for each time. first is the time of the first snapshot that could
// show the listing: no change tells of what was there then, so that sighting follows from the later ones.
func (l *Listing) settle(first moment) {
	all := l.sightings
	slices.SortFunc(all, func(a, b sighting) int { return cmp.Compare(a.at, b.at) })
	l.sightings = all[:0]
	for _, s := range all {
		l.saw(s.at, s.kind, s.after)
	}
	i := slices.IndexFunc(l.sightings, func(s sighting) bool { return s.kind != listed })
	if i >= 0 && l.sightings[i].kind == stayed && first < l.sightings[0].at {
		l.sightings = slices.Insert(l.sightings, 0, sighting{first, always, stayed})
	}
}

// seen is the time from the first sighting to the last.
func (l *Listing) seen() span {
	if len(l.sightings) == 0 {
		return span{}
	}
	return span{l.sightings[0].at, l.sightings[len(l.sightings)-1].at + 1}
}

// heldAt reports whether the listing surely held at a time.
func (l *Listing) heldAt(t moment) bool {
	i, found := slices.BinarySearchFunc(l.sightings, t, func(s sighting, t moment) int { return cmp.Compare(s.at, t) })
	return found || i > 0 && i < len(l.sightings) && l.sightings[i].kind == stayed
}

// coincides reports whether two listings surely held at one time.
func (l *Listing) coincides(o *Listing) bool {
	return slices.ContainsFunc(l.sightings, func(s sighting) bool { return o.heldAt(s.at) }) ||
		slices.ContainsFunc(o.sightings, func(s sighting) bool { return l.heldAt(s.at) })
}
