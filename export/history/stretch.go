package history

import (
	"cmp"
	"slices"

	"github.com/groupsnap/groupsnap/export/internal/auditlog"
)

type markKind int8

const (
	seenOut  markKind = iota // a snapshot showed that it did not hold
	seenIn                   // a snapshot showed that it held
	created                  // the log says that the group, or the member, began to exist
	added                    // the log says that it began
	removed                  // the log says that it ended
	cleared                  // the log says that it ended if it held: a deletion or a ban
	promoted                 // only a role
)

// mark is one piece of evidence on whether a membership held.
type mark struct {
	at, until moment // until is when a snapshot's reading ended
	kind      markKind
	role      string
	status    string           // of the account
	action    *auditlog.Action // nil for a sighting
}

func (m *mark) isLogged() bool    { return m.kind > seenIn }
func (m *mark) holdsBefore() bool { return m.kind == seenIn || m.kind == removed }
func (m *mark) holdsAfter() bool  { return m.kind == seenIn || m.kind == added }

func (m *mark) actor() string {
	if m.action == nil {
		return ""
	}
	return m.action.Actor
}

func byTime(a, b mark) int { return cmp.Compare(a.at, b.at) }

// stretch is an unbroken time in which a membership, or a path of them, held.
type stretch struct {
	// outer runs from the earliest start to the latest end, and inner from the latest start
	// to the earliest end. Along a path inner can be empty: its links may never have met.
	outer, inner interval
	// sure is the part that the record vouches for.
	sure intervals
	// firstProof is the first mark of a stretch that began before the record.
	firstProof         moment
	addedBy, removedBy string
}

// interleave puts sightings and logged marks in order. Taking a snapshot takes time,
// so a sighting goes after an action in that time which explains what it saw.
func interleave(seen, logged []mark) []mark {
	var early, late []mark
	for _, s := range seen {
		moved := s
		explained := false
		for _, l := range logged {
			if l.at >= s.at && l.at <= s.until && l.holdsAfter() == s.holdsAfter() {
				moved.at = l.at
				explained = true
			}
		}
		if explained {
			late = append(late, moved)
		} else {
			early = append(early, s)
		}
	}
	marks := slices.Concat(early, logged, late)
	slices.SortStableFunc(marks, byTime)
	return marks
}

// stretchesOf reads marks in order. Between two that agree, the state is known; between two that
// do not, it changed at some unknown time. blind is when nothing could have shown a change.
func stretchesOf(marks []mark, blind intervals) (all []stretch) {
	var open *stretch
	vouch := func(i interval, evenIfBlind bool) {
		parts := intervals{i}
		if !evenIfBlind && blind.overlaps(i) {
			parts = blind.complement().intersect(i)
		}
		open.sure = open.sure.union(parts...)
	}
	end := func(earliest, latest moment, by string) {
		open.inner.to = max(earliest, open.inner.from+1)
		open.removedBy = by
		open.outer.to = max(latest, open.inner.to)
		all = append(all, *open)
		open = nil
	}
	for i := range marks {
		m := &marks[i]
		switch {
		case open != nil && (m.holdsBefore() || m.kind == cleared):
			vouch(interval{marks[i-1].at, m.at}, marks[i-1].isLogged() && m.isLogged())
		case open != nil:
			end(marks[i-1].at+1, m.at, "")
		case m.holdsBefore():
			latest := m.at
			if m.kind == removed {
				latest--
			}
			open = &stretch{outer: interval{from: always}, inner: interval{from: latest}, firstProof: latest}
			if i > 0 {
				open.outer.from = min(marks[i-1].at+1, latest)
				break
			}
			vouch(interval{always, m.at}, false)
			if !blind.overlaps(interval{always, m.at}) {
				open.inner.from = always
			}
		}
		switch {
		case m.kind == added:
			open = &stretch{outer: interval{from: m.at}, inner: interval{from: m.at}, addedBy: m.actor()}
		case m.kind == seenIn:
			vouch(interval{m.at, m.at + 1}, true)
		case open != nil:
			end(m.at, m.at, m.actor())
		}
	}
	if open != nil {
		end(never, never, "")
	}
	return all
}

// and is the time in which two links of a path both held. Whoever made the later
// one completed the path, and whoever ended the earlier one broke it.
func (s stretch) and(o stretch) stretch {
	both := stretch{
		outer: s.outer.clip(o.outer), inner: s.inner.clip(o.inner),
		sure: s.sure.intersect(o.sure...), firstProof: max(s.firstProof, o.firstProof),
	}
	both.nameActors(s, o)
	return both
}

// or joins two ways in that overlap.
func (s stretch) or(o stretch) stretch {
	either := s
	either.outer = interval{min(s.outer.from, o.outer.from), max(s.outer.to, o.outer.to)}
	if !o.inner.isEmpty() {
		either.inner = interval{min(s.inner.from, o.inner.from), max(s.inner.to, o.inner.to)}
	}
	if o.outer.from == always && (s.outer.from != always || o.firstProof < s.firstProof) {
		either.firstProof = o.firstProof
	}
	either.sure = s.sure.union(o.sure...)
	either.nameActors(s, o)
	return either
}

// nameActors names who made an edge only where its time is exact, since only then is it known which link decided it.
func (s *stretch) nameActors(parts ...stretch) {
	s.addedBy = ""
	s.removedBy = ""
	for _, p := range parts {
		if s.inner.from == s.outer.from && p.inner.from == s.inner.from {
			s.addedBy = cmp.Or(s.addedBy, p.addedBy)
		}
		if s.inner.to == s.outer.to && p.inner.to == s.inner.to {
			s.removedBy = cmp.Or(s.removedBy, p.removedBy)
		}
	}
}
