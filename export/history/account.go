package history

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

// disabledStretches says when an account was suspended or archived, by the same rules as a membership.
func (r *record) disabledStretches(p *party) []stretch {
	if p.disabled == nil && !slices.ContainsFunc(p.account, func(m mark) bool { return m.kind != seenOut }) {
		p.disabled = new([]stretch)
	}
	if p.disabled == nil {
		for _, l := range p.memberships {
			r.settle(l) // for its first sighting
		}
		var seen, logged []mark
		for _, m := range p.account {
			if m.isLogged() {
				logged = append(logged, m)
			} else {
				seen = append(seen, m)
			}
		}
		p.disabled = new(stretchesOf(interleave(seen, foldTwins(logged)), intervals{{always, r.times[r.first]}}))
	}
	return *p.disabled
}

// sawStatus notes what a sighting says of the account.
func (p *party) sawStatus(m mark) {
	switch {
	case m.kind != seenIn:
		return
	case m.status == "ACTIVE":
		m.kind = seenOut
	case m.status != schema.StatusSuspended && m.status != schema.StatusArchived:
		return
	}
	if n := len(p.account); n == 0 || p.account[n-1].at != m.at || p.account[n-1].kind != m.kind {
		p.account = append(p.account, mark{at: m.at, until: m.until, kind: m.kind, status: m.status})
	}
}

// restated notes what the log says of the account. To archive one that is suspended begins nothing new.
func (p *party) restated(at moment, status string) {
	last := len(p.account) - 1
	switch {
	case status == "ACTIVE":
		p.account = append(p.account, mark{at: at, kind: cleared})
	case status == "":
	case last < 0 || p.account[last].kind != added:
		p.account = append(p.account, mark{at: at, kind: added, status: status})
	}
}

func describeDisabled(p *party, s stretch) string {
	day := func(m moment) string { return timeOf(m).Format(time.DateOnly) }
	i := slices.IndexFunc(p.account, func(m mark) bool { return m.holdsAfter() && s.outer.overlaps(interval{m.at, m.at + 1}) })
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
