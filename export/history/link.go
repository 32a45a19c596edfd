package history

import (
	"cmp"
	"slices"

	"github.com/groupsnap/groupsnap/export/internal/auditlog"
	"github.com/groupsnap/groupsnap/export/internal/identity"
)

// link is one member's row in one group, through time. A member has several only
// if they were in the group twice at once, under two addresses or two ids.
type link struct {
	group  *groupRecord
	member *identity.Identity
	// seen holds only the sightings that the changes and the latest snapshot give, and those next to an action.
	seen      []mark
	logged    []mark
	stretches []stretch

	// These say how the row stood at the earliest change that has been taken in.
	id, address string
	isIn        bool
	changedAt   moment
	addresses   []string // all that the row has had
}

// linksOf works out one member's links to a group. It goes back in time from the latest rows, since
// no change tells of a row that has always been there.
func (r *record) linksOf(group *groupRecord, member *identity.Identity) (links []*link) {
	rows, changes := group.evidenceOf(member)
	newLink := func() *link {
		links = append(links, &link{group: group, member: member, changedAt: never})
		return links[len(links)-1]
	}
	for _, row := range rows {
		l := newLink()
		l.stand(row.ID, row.Address, true)
		l.seen = append(l.seen, r.sighting(row.readAt, true, row.state.Value()))
	}
	for _, c := range slices.Backward(changes) {
		l := linkChangedBy(&c, links)
		if l == nil {
			l = newLink()
		}
		l.addresses = append(l.addresses, c.Address)
		l.stand(c.ID, cmp.Or(c.oldAddress, c.Address), c.wasIn)
		l.changedAt = c.found
		l.seen = append(l.seen, r.sighting(c.found, c.isIn, c.after.Value()), r.sighting(c.since, c.wasIn, c.before.Value()))
	}
	if len(links) == 0 {
		newLink()
	}
	for _, a := range r.log.Membership(group.Identity, member) {
		for _, l := range linksActedOn(a, links) {
			l.logged = append(l.logged, markOf(a))
		}
	}
	for _, l := range links {
		slices.Reverse(l.seen)
		r.settle(l)
	}
	return links
}

func (l *link) stand(id, address string, isIn bool) {
	l.id = id
	l.address = address
	l.isIn = isIn
	l.addresses = append(l.addresses, address)
}

// linkChangedBy returns the link whose row a change left as it stands, or nil.
func linkChangedBy(c *memberChange, links []*link) *link {
	i := slices.IndexFunc(links, func(l *link) bool { return l.id == c.ID && l.address == c.Address })
	if i < 0 {
		// Someone who left and came back under another address has one link. Two rows in one snapshot have two.
		i = slices.IndexFunc(links, func(l *link) bool { return l.isIn == c.isIn && (c.isIn || l.changedAt > c.found) })
	}
	if i < 0 {
		return nil
	}
	return links[i]
}

// linksActedOn gives the links that an action bears on. A deletion ends them all.
func linksActedOn(a *auditlog.Action, links []*link) []*link {
	if len(links) == 1 || a.Member == nil {
		return links
	}
	i := slices.IndexFunc(links, func(l *link) bool { return l.id == a.MemberKey || slices.Contains(l.addresses, a.MemberKey) })
	return links[max(0, i):][:1]
}

var markKinds = map[auditlog.Kind]markKind{
	auditlog.Created: created, auditlog.Deleted: cleared, auditlog.Banned: cleared,
	auditlog.Added: added, auditlog.Removed: removed, auditlog.RoleChanged: promoted,
}

func markOf(a *auditlog.Action) mark {
	return mark{at: a.At.UnixNano(), kind: markKinds[a.Kind], role: a.Value, action: a}
}

// settle works out a link's stretches.
func (r *record) settle(l *link) {
	slices.SortStableFunc(l.seen, byTime)
	fillRoles(l.seen)
	r.addFirstSighting(l)
	l.seen = append(l.seen, l.group.gone...)
	slices.SortStableFunc(l.seen, byTime)
	r.addSightingsAround(l)
	moves := slices.DeleteFunc(slices.Clone(l.logged), func(m mark) bool { return m.kind == promoted })
	blind := r.blindOf(l.group)
	// A first list that was short and lacked them says nothing of the time before they were seen.
	if listed := l.group.firstShortList; listed != nil && !listed[l.member] && len(l.seen) > 0 && l.seen[0].kind == seenIn {
		blind = blind.union(interval{always, l.seen[0].at})
	}
	l.stretches = stretchesOf(interleave(l.seen, moves), blind)
	for i := range l.stretches {
		l.stretches[i].endWith(l.member)
		if l.group.Unsure || l.member.Unsure {
			l.stretches[i].sure = nil
		}
	}
}

// endWith narrows an end that the marks leave in doubt, since deleting an account ends every membership.
func (s *stretch) endWith(member *identity.Identity) {
	isExact := s.inner.to == s.outer.to && s.outer.to != never
	if member.Account == nil || member.Account.DeletedAt == nil || isExact {
		return
	}
	deleted := member.Account.DeletedAt.UnixNano()
	lastSeen := s.inner.from
	if len(s.sure) > 0 {
		lastSeen = s.sure[len(s.sure)-1].to
	}
	if lastSeen <= deleted && deleted < s.outer.to {
		s.inner.to = min(s.inner.to, lastSeen)
		s.outer.to = deleted
	}
}

// inviterAt gives who invited the member, if they accepted that at a time.
func (l *link) inviterAt(t moment) string {
	for _, m := range l.logged {
		if m.at == t && m.kind == added {
			return m.action.InvitedBy
		}
	}
	return ""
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
		case i == 0 && m.action != nil && m.action.OldValue != "":
			roles = append(roles, m.action.OldValue)
		case i == 0 && m.kind != promoted:
			roles = append(roles, m.role)
		}
		if m.at < part.to {
			roles = append(roles, m.role)
		}
	}
	return slices.Compact(roles)
}
