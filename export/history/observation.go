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
	promoted                        // the log says that the role changed, which shows neither a start nor an end
)

// observation is one piece of evidence on whether a membership held.
type observation struct {
	// at is when a snapshot began, or an action was logged. until is when that snapshot ended, and 0 for an action.
	at, until moment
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

var observationKinds = map[auditlog.Kind]observationKind{
	auditlog.Created: created, auditlog.Deleted: cleared, auditlog.Banned: cleared,
	auditlog.Added: added, auditlog.Removed: removed, auditlog.RoleChanged: promoted,
}

func observationOf(a *auditlog.Action) observation {
	return observation{at: a.At.UnixNano(), kind: observationKinds[a.Kind], role: a.Value, action: a}
}
