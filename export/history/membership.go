package history

import (
	"cmp"
	"slices"

	"github.com/groupsnap/groupsnap/export/internal/auditlog"
	"github.com/groupsnap/groupsnap/export/internal/identity"
)

// membership is one member's row in one group, through time. A member has several only
// if they were in the group twice at once, under two addresses or two ids.
type membership struct {
	group  *groupRecord
	member *identity.Identity
	// seen holds only the sightings that the changes and the latest snapshot give, and those next to an action.
	seen      []observation
	logged    []observation // in order of time, as are seen and stretches
	stretches []stretch

	// These say how the row stood at the earliest change that has been taken in.
	id, address string
	isIn        bool
	changedAt   moment
	addresses   []string // all that the row has had
}

// directMemberships works out one member's memberships of a group. It goes back in time from the latest rows, since
// no change tells of a row that has always been there.
func (r *record) directMemberships(group *groupRecord, member *identity.Identity) (memberships []*membership) {
	rows, changes := group.evidenceOf(member)
	newMembership := func() *membership {
		memberships = append(memberships, &membership{group: group, member: member, changedAt: never})
		return memberships[len(memberships)-1]
	}
	for _, row := range rows {
		m := newMembership()
		m.rewindTo(row.ID, row.Address, true)
		m.seen = append(m.seen, r.sighting(row.readAt, true, row.state.Value()))
	}
	for _, c := range slices.Backward(changes) {
		m := membershipChangedBy(&c, memberships)
		if m == nil {
			m = newMembership()
		}
		m.addresses = append(m.addresses, c.Address)
		m.rewindTo(c.ID, cmp.Or(c.oldAddress, c.Address), c.wasIn)
		m.changedAt = c.found
		m.seen = append(m.seen, r.sighting(c.found, c.isIn, c.after.Value()), r.sighting(c.since, c.wasIn, c.before.Value()))
	}
	if len(memberships) == 0 {
		newMembership()
	}
	for _, a := range r.log.Membership(group.Identity, member) {
		for _, m := range membershipsActedOn(a, memberships) {
			m.logged = append(m.logged, observationOf(a))
		}
	}
	for _, m := range memberships {
		slices.Reverse(m.seen)
		r.workOutStretches(m)
	}
	return memberships
}

func (m *membership) rewindTo(id, address string, isIn bool) {
	m.id = id
	m.address = address
	m.isIn = isIn
	m.addresses = append(m.addresses, address)
}

// membershipChangedBy returns the membership whose row a change left as it stands, or nil.
func membershipChangedBy(c *memberChange, memberships []*membership) *membership {
	i := slices.IndexFunc(memberships, func(m *membership) bool { return m.id == c.ID && m.address == c.Address })
	if i < 0 {
		// Someone who left and came back under another address has one membership. Two rows in one snapshot have two.
		i = slices.IndexFunc(memberships, func(m *membership) bool {
			return m.isIn == c.isIn && (c.isIn || m.changedAt > c.found)
		})
	}
	if i < 0 {
		return nil
	}
	return memberships[i]
}

// membershipsActedOn gives the memberships that an action bears on. A deletion ends them all.
func membershipsActedOn(a *auditlog.Action, memberships []*membership) []*membership {
	if len(memberships) == 1 || a.Member == nil {
		return memberships
	}
	i := slices.IndexFunc(memberships, func(m *membership) bool {
		return m.id == a.MemberKey || slices.Contains(m.addresses, a.MemberKey)
	})
	if i < 0 {
		return memberships[:1]
	}
	return memberships[i : i+1]
}

// workOutStretches works out a membership's stretches.
func (r *record) workOutStretches(m *membership) {
	slices.SortStableFunc(m.seen, byTime)
	fillRoles(m.seen)
	r.addFirstSighting(m)
	m.seen = append(m.seen, m.group.gone...)
	slices.SortStableFunc(m.seen, byTime)
	r.addSightingsAround(m)
	moves := slices.DeleteFunc(slices.Clone(m.logged), func(o observation) bool { return o.kind == promoted })
	unreadTimes := r.unreadTimesOf(m.group)
	// A first list that was short and lacked them says nothing of the time before they were seen.
	if listed := m.group.firstShortList; listed != nil && !listed[m.member] && len(m.seen) > 0 && m.seen[0].kind == seenIn {
		unreadTimes = unreadTimes.union(interval{always, m.seen[0].at})
	}
	m.stretches = stretchesOf(interleave(m.seen, moves), unreadTimes)
	for i := range m.stretches {
		m.stretches[i].endWith(m.member)
		if m.group.Unsure || m.member.Unsure {
			m.stretches[i].certain = nil
		}
	}
}

// endWith narrows an end that the observations leave in doubt, since deleting an account ends every membership.
func (s *stretch) endWith(member *identity.Identity) {
	isExact := s.inner.to == s.outer.to && s.outer.to != never
	if member.Account == nil || member.Account.DeletedAt == nil || isExact {
		return
	}
	deleted := member.Account.DeletedAt.UnixNano()
	lastSeen := s.inner.from
	if len(s.certain) > 0 {
		lastSeen = s.certain[len(s.certain)-1].to
	}
	if lastSeen <= deleted && deleted < s.outer.to {
		s.inner.to = min(s.inner.to, lastSeen)
		s.outer.to = deleted
	}
}

// inviterAt gives who invited the member, if they accepted that at a time.
func (m *membership) inviterAt(t moment) string {
	for _, o := range m.logged {
		if o.at == t && o.kind == added {
			return o.action.InvitedBy
		}
	}
	return ""
}

// rolesIn gives the roles that a member had in a part of one stretch, in order. It
// is empty where only the log tells of the stretch, and gives no role.
func (m *membership) rolesIn(s stretch, part interval) (roles []string) {
	observations := slices.DeleteFunc(slices.Concat(m.seen, m.logged), func(o observation) bool {
		return o.role == "" || o.kind != seenIn && o.kind != added && o.kind != promoted ||
			o.at < s.outer.from || o.at >= s.outer.to
	})
	slices.SortStableFunc(observations, byTime)
	for i, o := range observations {
		switch {
		case o.at <= part.from:
			roles = append(roles[:0], o.role)
			continue
		case i == 0 && o.action != nil && o.action.OldValue != "":
			roles = append(roles, o.action.OldValue)
		case i == 0 && o.kind != promoted:
			roles = append(roles, o.role)
		}
		if o.at < part.to {
			roles = append(roles, o.role)
		}
	}
	return slices.Compact(roles)
}
