package history

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/auditlog"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

const statusActive = "ACTIVE"

func isDisabled(status string) bool {
	return status == schema.StatusSuspended || status == schema.StatusArchived
}

// disabledTimes is when an account was suspended or archived, by the same rules as a membership.
type disabledTimes struct {
	observations []observation
	stretches    []stretch
}

var neverDisabled = &disabledTimes{}

func (r *record) disabledTimesOf(who *identity.Identity) *disabledTimes {
	if known := r.disabled[who]; known != nil {
		return known
	}
	logged := statusObservations(r.log.About(who))
	if !r.seenDisabled[who] && !slices.ContainsFunc(logged, func(o observation) bool { return o.kind == added }) {
		return neverDisabled
	}
	var seen []observation
	for _, group := range r.groupsOf[who.Number] {
		for _, m := range r.directMemberships(group, who) {
			for _, o := range m.seen {
				if o.kind == seenIn && o.status == statusActive {
					o.kind = seenOut
				} else if o.kind != seenIn || !isDisabled(o.status) {
					continue
				}
				seen = append(seen, o)
			}
		}
	}
	observations := interleave(seen, logged)
	r.disabled[who] = &disabledTimes{observations, stretchesOf(observations, intervals{{always, r.times[r.first]}})}
	return r.disabled[who]
}

// statusObservations gives what the log says of being disabled. To archive an account that is suspended begins nothing new.
func statusObservations(actions []*auditlog.Action) (observations []observation) {
	for _, a := range actions {
		switch {
		case a.Kind != auditlog.StatusChanged || a.Value == "":
		case a.Value == statusActive:
			observations = append(observations, observation{at: a.At.UnixNano(), kind: cleared})
		case len(observations) == 0 || observations[len(observations)-1].kind != added:
			observations = append(observations, observation{at: a.At.UnixNano(), kind: added, status: a.Value})
		}
	}
	return observations
}

func (d *disabledTimes) describe(s stretch) string {
	day := func(o moment) string { return timeOf(o).Format(time.DateOnly) }
	i := slices.IndexFunc(d.observations, func(o observation) bool {
		return o.holdsAfter() && s.outer.overlaps(interval{o.at, o.at + 1})
	})
	text := "suspended"
	if i >= 0 {
		text = strings.ToLower(cmp.Or(d.observations[i].status, text))
	}
	switch {
	case s.inner.from == always:
	case s.outer.from == s.inner.from && s.firstProof == 0:
		text += " " + day(s.inner.from)
	default:
		text += " by " + day(s.inner.from)
	}
	if s.outer.to != never {
		text += ", restored by " + day(s.outer.to)
	}
	return text
}
