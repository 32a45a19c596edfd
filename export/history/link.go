package history

import (
	"slices"
	"sort"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// link is all that the record says of one member of one group.
type link struct {
	group, member *party
	number        int // gives links one order, whichever question finds them
	// seen holds only the sightings that the changes and the latest snapshot give. The others follow from them.
	seen      []mark
	logged    []mark
	stretches []stretch
	settled   bool
}

func (l *link) saw(marks ...mark) {
	l.seen = append(l.seen, marks...)
	for _, m := range marks {
		l.member.everDisabled = l.member.everDisabled || isDisabled(m.status)
	}
}

// stateOf says how a snapshot, by its index, knew a group's members.
func (r *record) stateOf(group *party, i int) schema.ReadState {
	if !r.snapshots[i].Has(archive.Members) {
		return ""
	}
	if state, ok := r.unread[i][group.id]; ok {
		return state
	}
	return schema.StateRead
}

// couldSee is true if a snapshot would have shown a member who was there. One that is partial proves no absence.
func (r *record) couldSee(group *party, i int, kind markKind) bool {
	state := r.stateOf(group, i)
	return state == schema.StateRead || state == schema.StatePartial && kind == seenIn
}

// blindOf gives the times around the snapshots that could not read a group.
func (r *record) blindOf(group *party) intervals {
	if group.blind == nil {
		blind, from, missed := slices.Clone(r.unlogged), always, false
		for i := r.first; i < len(r.snapshots); i++ {
			if !r.couldSee(group, i, seenIn) {
				missed = true
				continue
			}
			if missed {
				blind = append(blind, interval{from, r.times[i]})
			}
			from, missed = r.times[i]+1, false
		}
		if missed {
			blind = append(blind, interval{from, never})
		}
		group.blind = new(intervals(nil).union(blind...))
	}
	return *group.blind
}

// settle works out a link's stretches, once.
func (r *record) settle(l *link) []stretch {
	if l.settled {
		return l.stretches
	}
	l.settled = true
	slices.SortStableFunc(l.seen, byTime)
	fillRoles(l.seen)
	r.addFirstSighting(l)
	l.seen = append(l.seen, l.group.gone...)
	slices.SortStableFunc(l.seen, byTime)
	logged := slices.DeleteFunc(slices.Concat(l.logged, l.group.life, l.member.life), func(m mark) bool {
		return m.kind == promoted
	})
	slices.SortStableFunc(logged, byTime)
	logged = foldTwins(logged)
	r.addSightingsAround(l, logged)
	l.stretches = stretchesOf(interleave(l.seen, logged), r.blindOf(l.group))
	if l.group.unsure || l.member.unsure {
		for i := range l.stretches {
			l.stretches[i].sure = nil
		}
	}
	return l.stretches
}

// fillRoles gives a role to the sightings that come from a change of something else.
func fillRoles(seen []mark) {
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
func (r *record) addFirstSighting(l *link) {
	if len(l.seen) == 0 || l.seen[0].kind != seenIn {
		return
	}
	// Someone whom the first, short list lacked was not seen before a whole one.
	need := seenIn
	if listed, wasShort := r.firstShortLists[l.group]; wasShort && !listed[l.member] {
		need = seenOut
	}
	for i := max(r.first, l.group.born); i < len(r.times) && r.times[i] < l.seen[0].at; i++ {
		if r.couldSee(l.group, i, need) {
			l.seen = slices.Insert(l.seen, 0, r.sighting(i, l.seen[0]))
			return
		}
	}
}

func (r *record) sighting(i int, like mark) mark {
	like.at, like.until = r.times[i], r.snapshots[i].FinishedAt.UnixNano()
	return like
}

// addSightingsAround adds what the snapshots next to each logged action saw. The others would add nothing.
func (r *record) addSightingsAround(l *link, logged []mark) {
	known := l.seen
	look := func(i, step int) int {
		for ; i >= 0 && i < len(r.times); i += step {
			n, isKnown := slices.BinarySearchFunc(known, mark{at: r.times[i]}, byTime)
			if isKnown {
				return i
			}
			before, after := mark{kind: seenOut}, mark{kind: seenOut}
			if n > 0 {
				before = known[n-1]
			}
			if n < len(known) {
				after = known[n]
			}
			if before.kind == after.kind && r.couldSee(l.group, i, before.kind) {
				before.status = ""
				l.seen = append(l.seen, r.sighting(i, before))
				return i
			}
		}
		return i
	}
	for _, m := range logged {
		next := sort.Search(len(r.times), func(i int) bool { return r.times[i] > m.at })
		look(next, 1)
		// The snapshot before may have been under way, and so count as after.
		look(look(next-1, -1)-1, -1)
	}
	slices.SortStableFunc(l.seen, byTime)
}

// rolesIn gives the roles that a member had in a part of one stretch, in order. It
// is empty where only the log tells of the stretch, and gives no role.
func (l *link) rolesIn(s stretch, part interval) (roles []string) {
	marks := slices.DeleteFunc(slices.Concat(l.seen, l.logged), func(m mark) bool {
		return m.role == "" || m.kind != seenIn && m.kind != added && m.kind != promoted ||
			m.at < s.outer.from || m.at >= s.outer.to
	})
	slices.SortStableFunc(marks, byTime)
	for i, m := range marks {
		switch {
		case m.at <= part.from:
			roles = append(roles[:0], m.role)
			continue
		case i == 0 && m.oldRole != "":
			roles = append(roles, m.oldRole)
		case i == 0 && m.kind != promoted:
			roles = append(roles, m.role)
		}
		if m.at < part.to {
			roles = append(roles, m.role)
		}
	}
	return slices.Compact(roles)
}
