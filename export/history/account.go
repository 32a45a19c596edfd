package history

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

const statusActive = "ACTIVE"

func isDisabled(status string) bool {
	return status == schema.StatusSuspended || status == schema.StatusArchived
}

// disabledStretches says when an account was suspended or archived, by the same rules as a membership.
func (r *record) disabledStretches(p *party) []stretch {
	if !p.everDisabled {
		return nil
	}
	if p.disabled == nil {
		var seen []mark
		for _, l := range p.memberships {
			r.settle(l) // for its first sighting
			for _, m := range l.seen {
				if m.kind == seenIn && m.status == statusActive {
					m.kind = seenOut
				} else if m.kind != seenIn || !isDisabled(m.status) {
					continue
				}
				seen = append(seen, m)
			}
		}
		p.account = interleave(seen, foldTwins(p.account))
		p.disabled = new(stretchesOf(p.account, intervals{{always, r.times[r.first]}}))
	}
	return *p.disabled
}

// restated notes what the log says of the account. To archive one that is suspended begins nothing new.
func (p *party) restated(at moment, status string) {
	last := len(p.account) - 1
	switch {
	case status == statusActive:
		p.account = append(p.account, mark{at: at, kind: cleared})
	case status == "":
	case last < 0 || p.account[last].kind != added:
		p.everDisabled = true
		p.account = append(p.account, mark{at: at, kind: added, status: status})
	}
}

func describeDisabled(p *party, s stretch) string {
	day := func(m moment) string { return timeOf(m).Format(time.DateOnly) }
	i := slices.IndexFunc(p.account, func(m mark) bool {
		return m.holdsAfter() && s.outer.overlaps(interval{m.at, m.at + 1})
	})
	text := "suspended"
	if i >= 0 {
		text = strings.ToLower(cmp.Or(p.account[i].status, text))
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
