package history

import (
	"cmp"
	"slices"

	"github.com/groupsnap/groupsnap/export/internal/auditlog"
)

type observationKind int8

const (
	seenOut  observationKind = iota // a snapshot showed that it did not hold
	seenIn                          // a snapshot showed that it held
	created                         // the log says that the group, or the member, began to exist
	added                           // the log says that it began
	removed                         // the log says that it ended
	cleared                         // the log says that it ended if it held: a deletion or a ban
	promoted                        // only a role
)

// observation is one piece of evidence on whether a membership held.
type observation struct {
	at, until moment // until is when a snapshot's reading ended
	kind      observationKind
	role      string
	status    string           // of the account
	action    *auditlog.Action // nil for a sighting
}

func (o *observation) isLogged() bool    { return o.kind > seenIn }
func (o *observation) holdsBefore() bool { return o.kind == seenIn || o.kind == removed }
func (o *observation) holdsAfter() bool  { return o.kind == seenIn || o.kind == added }

func (o *observation) actor() string {
	if o.action == nil {
		return ""
	}
	return o.action.Actor
}

func byTime(a, b observation) int { return cmp.Compare(a.at, b.at) }

// stretch is an unbroken time in which a membership, or a path of them, held.
type stretch struct {
	// outer runs from the earliest start to the latest end, and inner from the latest start
	// to the earliest end. Along a path inner can be empty: its memberships may never have met.
	outer, inner interval
	// certain is the part that the record proves.
	certain intervals
	// firstProof is the first observation of a stretch that began before the record.
	firstProof         moment
	addedBy, removedBy string
}

// interleave puts sightings and logged observations in order. Taking a snapshot takes time,
// so a sighting goes after an action in that time which explains what it saw.
func interleave(seen, logged []observation) []observation {
	var early, late []observation
	for _, s := range seen {
		moved := s
		explained := false
		for _, action := range logged {
			if action.at >= s.at && action.at <= s.until && action.holdsAfter() == s.holdsAfter() {
				moved.at = action.at
				explained = true
			}
		}
		if explained {
			late = append(late, moved)
		} else {
			early = append(early, s)
		}
	}
	observations := slices.Concat(early, logged, late)
	slices.SortStableFunc(observations, byTime)
	return observations
}

// stretchesOf reads observations in order. Between two that agree, the state is known; between two that
// do not, it changed at some unknown time. unreadTimes is when nothing could have shown a change.
func stretchesOf(observations []observation, unreadTimes intervals) (all []stretch) {
	var open *stretch
	addCertain := func(i interval, evenIfUnread bool) {
		parts := intervals{i}
		if !evenIfUnread && unreadTimes.overlaps(i) {
			parts = unreadTimes.complement().intersect(i)
		}
		open.certain = open.certain.union(parts...)
	}
	end := func(earliest, latest moment, by string) {
		open.inner.to = max(earliest, open.inner.from+1)
		open.removedBy = by
		open.outer.to = max(latest, open.inner.to)
		all = append(all, *open)
		open = nil
	}
	for i := range observations {
		o := &observations[i]
		switch {
		case open != nil && (o.holdsBefore() || o.kind == cleared):
			addCertain(interval{observations[i-1].at, o.at}, observations[i-1].isLogged() && o.isLogged())
		case open != nil:
			end(observations[i-1].at+1, o.at, "")
		case o.holdsBefore():
			latest := o.at
			if o.kind == removed {
				latest--
			}
			open = &stretch{outer: interval{from: always}, inner: interval{from: latest}, firstProof: latest}
			if i > 0 {
				open.outer.from = min(observations[i-1].at+1, latest)
				break
			}
			addCertain(interval{always, o.at}, false)
			if !unreadTimes.overlaps(interval{always, o.at}) {
				open.inner.from = always
			}
		}
		switch {
		case o.kind == added:
			open = &stretch{outer: interval{from: o.at}, inner: interval{from: o.at}, addedBy: o.actor()}
		case o.kind == seenIn:
			addCertain(interval{o.at, o.at + 1}, true)
		case open != nil:
			end(o.at, o.at, o.actor())
		}
	}
	if open != nil {
		end(never, never, "")
	}
	return all
}

// and is the time in which two memberships of a path both held. Whoever made the later
// one completed the path, and whoever ended the earlier one broke it.
func (s stretch) and(other stretch) stretch {
	both := stretch{
		outer: s.outer.clip(other.outer), inner: s.inner.clip(other.inner),
		certain: s.certain.intersect(other.certain...), firstProof: max(s.firstProof, other.firstProof),
	}
	both.nameActors(s, other)
	return both
}

// or joins two paths in that overlap.
func (s stretch) or(other stretch) stretch {
	either := s
	either.outer = interval{min(s.outer.from, other.outer.from), max(s.outer.to, other.outer.to)}
	if !other.inner.isEmpty() {
		either.inner = interval{min(s.inner.from, other.inner.from), max(s.inner.to, other.inner.to)}
	}
	if other.outer.from == always && (s.outer.from != always || other.firstProof < s.firstProof) {
		either.firstProof = other.firstProof
	}
	either.certain = s.certain.union(other.certain...)
	either.nameActors(s, other)
	return either
}

// nameActors names who made an edge only where its time is exact, since only then is it known which membership decided it.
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
