package history

import (
	"cmp"
)

// stretch is an unbroken time in which a membership, or a path of them, held.
type stretch struct {
	// outer runs from the earliest start to the latest end, and inner from the latest start
	// to the earliest end. Along a path inner can be empty: its memberships may never have met.
	outer, inner interval
	// certain is the part that the record proves. It lies within outer.
	certain intervals
	// firstProof is the first observation of a stretch that began before the record.
	firstProof moment
	// addedBy and removedBy are empty unless the log gives that end, which is then exact.
	addedBy, removedBy string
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
