package history

import (
	"slices"
	"sort"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// sighting is the observation of the snapshot that began at a time.
func (r *record) sighting(at moment, isIn bool, state memberState) observation {
	o := observation{at: at, until: r.finished(at), kind: seenOut, role: state.role, status: state.status}
	if isIn {
		o.kind = seenIn
	}
	return o
}

// stateOf says how a snapshot, by its index, knew a group's members.
func (r *record) stateOf(group *groupRecord, i int) schema.ReadState {
	if !r.snapshots[i].Has(archive.Members) {
		return ""
	}
	if state, ok := r.unread[i][group.ID]; ok {
		return state
	}
	return schema.StateRead
}

// couldSee is true if a snapshot would have shown a member who was there. One that is partial proves no absence.
func (r *record) couldSee(group *groupRecord, i int, kind observationKind) bool {
	state := r.stateOf(group, i)
	return state == schema.StateRead || state == schema.StatePartial && kind == seenIn
}

// unreadTimesOf gives the times around the snapshots that could not read a group.
func (r *record) unreadTimesOf(group *groupRecord) intervals {
	return r.timesUnableToSee(group, seenIn)
}

// blindness names one of the sets of such times. group is empty for all that could always be read.
type unreadKey struct {
	group string
	to    observationKind
}

// timesUnableToSee gives the times around the snapshots that could not have made a sighting of some kind.
func (r *record) timesUnableToSee(group *groupRecord, kind observationKind) intervals {
	key := unreadKey{to: kind}
	if r.everUnread[group.ID] {
		key.group = group.ID
	}
	if unreadTimes, isKnown := r.unreadTimes[key]; isKnown {
		return unreadTimes
	}
	unread := r.timesAround(r.first, func(i int) bool { return !r.couldSee(group, i, kind) })
	r.unreadTimes[key] = unread.union(r.unlogged...)
	return r.unreadTimes[key]
}

// timesAround gives the times between the snapshots on either side of those, from an index on, that missed something.
func (r *record) timesAround(first int, hasMissed func(i int) bool) (around intervals) {
	from := always
	missed := false
	for i := first; i < len(r.snapshots); i++ {
		if hasMissed(i) {
			missed = true
			continue
		}
		if missed {
			around = append(around, interval{from, r.times[i]})
		}
		from = r.times[i] + 1
		missed = false
	}
	if missed {
		around = append(around, interval{from, never})
	}
	return around
}

// fillRoles gives a role to the sightings that come from a change of something else.
func fillRoles(seen []observation) {
	fill := func(to, from int, sameTime bool) {
		if seen[to].role == "" && seen[to].kind == seenIn &&
			seen[from].kind == seenIn && (!sameTime || seen[to].at == seen[from].at) {
			seen[to].role = seen[from].role
		}
	}
	// The same snapshot's word comes first.
	for _, sameTime := range []bool{true, false} {
		for i := 1; i < len(seen); i++ {
			fill(i, i-1, sameTime)
		}
		for i := len(seen) - 2; i >= 0; i-- {
			fill(i, i+1, sameTime)
		}
	}
}

// addFirstSighting dates a member whom no change added to the first snapshot that read the group.
func (r *record) addFirstSighting(m *membership) {
	if len(m.seen) == 0 || m.seen[0].kind != seenIn {
		return
	}
	// Someone whom the first, short list lacked was not seen before a whole one.
	need := seenIn
	if listed := m.group.firstShortList; listed != nil && !listed[m.member] {
		need = seenOut
	}
	for i := max(r.first, m.group.createdIn); i < len(r.times) && r.times[i] < m.seen[0].at; i++ {
		if r.couldSee(m.group, i, need) {
			m.seen = slices.Insert(m.seen, 0, r.sightingLike(m.seen[0], i))
			return
		}
	}
}

// sightingLike gives the snapshot at an index the same sighting as another.
func (r *record) sightingLike(like observation, i int) observation {
	like.at = r.times[i]
	like.until = r.snapshots[i].FinishedAt.UnixNano()
	return like
}

// addSightingsAround adds what the snapshots next to each logged action saw. The others would add nothing.
func (r *record) addSightingsAround(m *membership) {
	known := m.seen
	// addNearest goes from an index to the first snapshot that has, or now gets, a sighting, and gives its index.
	addNearest := func(i, step int) int {
		for ; i >= 0 && i < len(r.times); i += step {
			n, isKnown := slices.BinarySearchFunc(known, observation{at: r.times[i]}, byTime)
			if isKnown {
				return i
			}
			before := observation{kind: seenOut}
			after := observation{kind: seenOut}
			if n > 0 {
				before = known[n-1]
			}
			if n < len(known) {
				after = known[n]
			}
			if before.kind == after.kind && r.couldSee(m.group, i, before.kind) {
				before.status = ""
				m.seen = append(m.seen, r.sightingLike(before, i))
				return i
			}
		}
		return i
	}
	for _, o := range m.logged {
		next := sort.Search(len(r.times), func(i int) bool { return r.times[i] > o.at })
		addNearest(next, 1)
		// The snapshot before may have been under way, and so count as after.
		previous := addNearest(next-1, -1)
		addNearest(previous-1, -1)
	}
	slices.SortStableFunc(m.seen, byTime)
}
