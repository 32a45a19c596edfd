package actors

import (
	"cmp"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

// Events name groups and people by address, and addresses change hands. A name
// is an id, or an address for the time in which one holder had it.
type name struct {
	key string
	window
	// shared is true if another holder had the address too, and no event says when it changed hands.
	shared bool
}

// holder is a group or member. first and last are its addresses at the two ends
// of a window, each empty if it is not known to have existed then.
type holder struct{ id, first, last string }

func (h *History) groupOf(c schema.Change, w window) holder {
	group := holder{c.GroupID, c.GroupEmail, c.GroupEmail}
	if birth, ok := h.created[c.GroupID]; ok && w.found(birth.Stamp) {
		group.first = ""
	}
	group = h.withRenames(group, w)
	if death, ok := h.deleted[c.GroupID]; ok && w.found(death.Stamp) {
		group.first, group.last = cmp.Or(group.first, group.last), ""
	}
	return group
}

func (h *History) memberOf(c schema.Change, w window) holder {
	member := holder{c.MemberID, c.MemberEmail, c.MemberEmail}
	switch c.Kind {
	case schema.MemberAdded:
		member.first = ""
	case schema.MemberRemoved:
		member.last = ""
	default:
	}
	return h.withRenames(member, w)
}

func (h *History) withRenames(who holder, w window) holder {
	seen := false
	for _, rename := range h.renames[who.id] {
		if w.found(rename.Stamp) {
			if who.last = rename.NewValue; !seen {
				who.first, seen = rename.OldValue, true
			}
		}
	}
	return who
}

func (h *History) namesOf(who holder, w window) []name {
	var names []name
	if who.first != "" {
		names = append(names, h.forward(who.first, w)...)
	}
	if who.last != "" {
		names = append(names, h.backward(who.last, w)...)
	}
	for i, n := range names {
		if n.window == w {
			names[i].shared = h.isShared(n.key, who.id, w)
		}
	}
	if who.id != "" {
		names = append(names, name{key: who.id, window: w})
	}
	return names
}

func (h *History) isShared(address, id string, w window) bool {
	for other := range h.claims[address] {
		if other.id != id && id != "" && w.found(other.snapshot) {
			return true
		}
	}
	return false
}

// forward follows whoever has an address at the start of a window.
func (h *History) forward(address string, w window) []name {
	i := slices.IndexFunc(h.handovers[address], func(a *act) bool { return w.holds(a.at) })
	if i < 0 {
		return []name{{key: address, window: w}}
	}
	next, held, rest := h.handovers[address][i], w, w
	held.to, rest.from = next.at, next.at.Add(time.Nanosecond)
	switch {
	case next.subject != address || next.verb == created: // someone else got it
		held.to = next.at.Add(-time.Nanosecond)
	case next.verb == renamed:
		return append(h.forward(next.value, rest), name{key: address, window: held})
	}
	return []name{{key: address, window: held}}
}

// backward follows whoever has an address at the end of a window.
func (h *History) backward(address string, w window) []name {
	for _, previous := range slices.Backward(h.handovers[address]) {
		if !w.holds(previous.at) {
			continue
		}
		held, rest := w, w
		held.from, rest.to = previous.at, previous.at.Add(-time.Nanosecond)
		switch {
		case previous.verb == renamed && previous.value == address:
			older := h.backward(previous.subject, rest)
			older[len(older)-1].to = previous.at // the rename itself bears the old address
			return append(older, name{key: address, window: held})
		case previous.verb != created: // someone else gave it up
			held.from = previous.at.Add(time.Nanosecond)
		}
		return []name{{key: address, window: held}}
	}
	return []name{{key: address, window: w}}
}

// actsAbout returns, in order of time, the acts on a subject and, if given, one of its members.
func (h *History) actsAbout(subject, member []name) []*act {
	var acts []*act
	if member == nil {
		member = []name{{}}
	}
	for _, s := range subject {
		for _, m := range member {
			for _, a := range h.actsOf[pair{s.key, m.key}] {
				// Two holders of one address cannot both have been created, or both deleted.
				sure := !s.shared || a.verb == created || a.verb == deleted
				if sure && s.holds(a.at) && (m.key == "" || !m.shared && m.holds(a.at)) {
					acts = append(acts, a)
				}
			}
		}
	}
	return inOrder(acts)
}

func inOrder(acts []*act) []*act {
	slices.SortStableFunc(acts, func(a, b *act) int { return a.at.Compare(b.at) })
	return slices.Compact(acts)
}
