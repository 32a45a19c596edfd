package identity

import (
	"cmp"
	"slices"
)

// StoredName is an id and an address as stored rows show them together. Either can be empty.
type StoredName struct {
	ID, Address string
	// Who is settled only once the directory is made, since stored names can turn out to be one person's.
	Who *Identity

	// sightings are in order, one for each time, once settle has run.
	sightings []sighting
	// lastOwn is when a group's own row or change last gave this address, or 0.
	lastOwn moment

	isPrimary bool // a group's or an account's own row gave it, and not just a member's
	isSecond  bool // it counts as an alias
	isShared  bool // another stored name has its address
	hasStatus bool // which Google gives only for a real account
}

// sighting is one snapshot's showing of a stored name.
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

func (stored *StoredName) saw(at moment, kind sightingKind, after moment) {
	if n := len(stored.sightings); n > 0 && stored.sightings[n-1].at == at {
		stored.sightings[n-1].absorb(sighting{at, after, kind})
		return
	}
	stored.sightings = append(stored.sightings, sighting{at, after, kind})
}

// sawAsGroup is saw for a group's own row or change, and not its row as a member of another.
func (stored *StoredName) sawAsGroup(at moment, kind sightingKind, after moment) {
	stored.saw(at, kind, after)
	stored.lastOwn = max(stored.lastOwn, at)
}

func (s *sighting) absorb(o sighting) {
	s.kind = max(s.kind, o.kind)
	s.after = max(s.after, o.after)
}

// settle leaves the sightings in order, one for each time. first is the time of the first snapshot that could
// show the stored name: no change tells of what was there then, so that sighting follows from the later ones.
func (stored *StoredName) settle(first moment) {
	all := stored.sightings
	slices.SortFunc(all, func(a, b sighting) int { return cmp.Compare(a.at, b.at) })
	stored.sightings = all[:0]
	for _, s := range all {
		stored.saw(s.at, s.kind, s.after)
	}
	i := slices.IndexFunc(stored.sightings, func(s sighting) bool { return s.kind != listed })
	if i >= 0 && stored.sightings[i].kind == stayed && first < stored.sightings[0].at {
		stored.sightings = slices.Insert(stored.sightings, 0, sighting{first, always, stayed})
	}
}

// seen is the time from the first sighting to the last.
func (stored *StoredName) seen() interval {
	if len(stored.sightings) == 0 {
		return interval{}
	}
	return interval{stored.sightings[0].at, stored.sightings[len(stored.sightings)-1].at + 1}
}

// heldAt reports whether the stored name surely held at a time.
func (stored *StoredName) heldAt(t moment) bool {
	i, found := slices.BinarySearchFunc(stored.sightings, t, func(s sighting, t moment) int { return cmp.Compare(s.at, t) })
	return found || i > 0 && i < len(stored.sightings) && stored.sightings[i].kind == stayed
}

// coincides reports whether two stored names surely held at one time.
func (stored *StoredName) coincides(o *StoredName) bool {
	return slices.ContainsFunc(stored.sightings, func(s sighting) bool { return o.heldAt(s.at) }) ||
		slices.ContainsFunc(o.sightings, func(s sighting) bool { return stored.heldAt(s.at) })
}
