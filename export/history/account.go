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
	marks     []mark
	stretches []stretch
}

var neverDisabled = &disabledTimes{}

func (r *record) disabledTimesOf(who *identity.Identity) *disabledTimes {
	if known := r.disabled[who]; known != nil {
		return known
	}
	logged := statusMarks(r.log.About(who))
	if !r.seenDisabled[who] && !slices.ContainsFunc(logged, func(m mark) bool { return m.kind == added }) {
		return neverDisabled
	}
	var seen []mark
	for _, group := range r.groupsOf[who.Number] {
		for _, l := range r.linksOf(group, who) {
			for _, m := range l.seen {
				if m.kind == seenIn && m.status == statusActive {
					m.kind = seenOut
				} else if m.kind != seenIn || !isDisabled(m.status) {
					continue
				}
				seen = append(seen, m)
			}
		}
	}
	marks := interleave(seen, logged)
	r.disabled[who] = &disabledTimes{marks, stretchesOf(marks, intervals{{always, r.times[r.first]}})}
	return r.disabled[who]
}

// statusMarks gives what the log says of being disabled. To archive an account that is suspended begins nothing new.
func statusMarks(actions []*auditlog.Action) (marks []mark) {
	for _, a := range actions {
		switch {
		case a.Kind != auditlog.StatusChanged || a.Value == "":
		case a.Value == statusActive:
			marks = append(marks, mark{at: a.At.UnixNano(), kind: cleared})
		case len(marks) == 0 || marks[len(marks)-1].kind != added:
			marks = append(marks, mark{at: a.At.UnixNano(), kind: added, status: a.Value})
		}
	}
	return marks
}

func (d *disabledTimes) describe(s stretch) string {
	day := func(m moment) string { return timeOf(m).Format(time.DateOnly) }
	i := slices.IndexFunc(d.marks, func(m mark) bool {
		return m.holdsAfter() && s.outer.overlaps(interval{m.at, m.at + 1})
	})
	text := "suspended"
	if i >= 0 {
		text = strings.ToLower(cmp.Or(d.marks[i].status, text))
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
