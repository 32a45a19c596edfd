package main

import (
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

// The founding was before any record, and what lasts ends at companyNever.
var (
	companyFounding = time.Time{}
	companyNever    = time.Date(9999, time.January, 1, 0, 0, 0, 0, time.UTC)
)

// companySpan is the time from one moment up to, and not including, another.
type companySpan struct{ from, to time.Time }

func (s companySpan) holds(at time.Time) bool { return !at.Before(s.from) && at.Before(s.to) }

func (s companySpan) overlaps(o companySpan) bool { return s.from.Before(o.to) && o.from.Before(s.to) }

func (s companySpan) lasts() bool { return s.to.Equal(companyNever) }

type companyKind int

const (
	companyAccount companyKind = iota
	companyGuest
	companyGroup
	companyEveryone // the whole organisation, as a member
)

// companyIdentity is whoever can be a member.
type companyIdentity struct {
	kind        companyKind
	id          string // empty for a guest who was never added
	label       string // tells it from the others in messages, whatever its address
	life        companySpan
	addresses   []*companyAddress
	suspensions []*companySpan
	grant       string // the role that a group holds
}

// companyAddress is a time in which an identity had an address.
type companyAddress struct {
	companySpan
	address string
	isAlias bool
}

// addressAt gives the identity's own address then, or its last one.
func (p *companyIdentity) addressAt(at time.Time) (address string) {
	for _, a := range p.addresses {
		if !a.isAlias && !a.from.After(at) {
			address = a.address
		}
	}
	return address
}

func (p *companyIdentity) address() string { return p.addressAt(companyNever) }

func (p *companyIdentity) isSuspendedAt(at time.Time) bool {
	return slices.ContainsFunc(p.suspensions, func(s *companySpan) bool { return s.holds(at) })
}

func (p *companyIdentity) statusAt(at time.Time) string {
	switch {
	case p.kind == companyGuest || p.kind == companyEveryone:
		return ""
	case p.isSuspendedAt(at):
		return schema.StatusSuspended
	}
	return "ACTIVE"
}

// companyStretch is an unbroken direct membership.
type companyStretch struct {
	companySpan
	group, member *companyIdentity
	roles         []*companyRole
	invitedBy     string
}

type companyRole struct {
	companySpan
	name string
}

// roleAt gives the role then, or the last one.
func (s *companyStretch) roleAt(at time.Time) (role string) {
	for _, r := range s.roles {
		if !r.from.After(at) {
			role = r.name
		}
	}
	return role
}

// companyAction is one edit. No two are made in the same minute, so a time tells who did it.
type companyAction struct {
	at          time.Time
	actor, what string
	delivery    map[string]whoDelivery // by log
}

// companyLeaving is a row of the HR system.
type companyLeaving struct {
	who *companyIdentity
	at  time.Time
}

// companyTruth is all that happened.
type companyTruth struct {
	identities []*companyIdentity
	stretches  []*companyStretch
	actions    []companyAction
	leavings   []companyLeaving
	snapshots  []time.Time
}

func companyFilter[T any](all []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(all), func(item T) bool { return !keep(item) })
}

func (c *companyTruth) ofKind(kinds ...companyKind) []*companyIdentity {
	return companyFilter(c.identities, func(p *companyIdentity) bool { return slices.Contains(kinds, p.kind) })
}

func (c *companyTruth) everyone() *companyIdentity { return c.ofKind(companyEveryone)[0] }

// actionAt is the zero action if there was none in that minute.
func (c *companyTruth) actionAt(at time.Time) companyAction {
	for _, action := range c.actions {
		if action.at.Equal(at.Truncate(time.Minute)) {
			return action
		}
	}
	return companyAction{}
}

// wasSeen reports whether a snapshot was taken in that time.
func (c *companyTruth) wasSeen(span companySpan) bool {
	return slices.ContainsFunc(c.snapshots, span.holds)
}

// stretchAt is nil if the member was not directly in the group then.
func (c *companyTruth) stretchAt(group, member *companyIdentity, at time.Time) *companyStretch {
	for _, s := range c.stretches {
		if s.group == group && s.member == member && s.holds(at) {
			return s
		}
	}
	return nil
}

func (c *companyTruth) stretchesAt(at time.Time) []*companyStretch {
	return companyFilter(c.stretches, func(s *companyStretch) bool { return s.holds(at) })
}

// groupsAt gives the groups that a member was in, directly or through nesting.
func (c *companyTruth) groupsAt(member *companyIdentity, at time.Time) []*companyIdentity {
	reached := []*companyIdentity{member}
	for i := 0; i < len(reached); i++ {
		for _, s := range c.stretches {
			if s.member == reached[i] && s.holds(at) && !slices.Contains(reached, s.group) {
				reached = append(reached, s.group)
			}
		}
	}
	return reached[1:]
}

// groupsAsStaffAt gives the groups that an identity was in as one of the whole organisation.
func (c *companyTruth) groupsAsStaffAt(p *companyIdentity, at time.Time) []*companyIdentity {
	if p.kind != companyAccount || !p.life.holds(at) {
		return nil
	}
	return c.groupsAt(c.everyone(), at)
}

// moments are the times at which anything can begin or end.
func (c *companyTruth) moments() []time.Time {
	moments := []time.Time{companyFounding}
	for _, action := range c.actions {
		moments = append(moments, action.at)
	}
	return moments
}

// access gives each unbroken time in which a member was in a group, directly or through nesting. They have no roles.
func (c *companyTruth) access() (all []*companyStretch) {
	for _, member := range c.identities {
		open := map[*companyIdentity]*companyStretch{}
		for _, at := range c.moments() {
			groups := c.groupsAt(member, at)
			for group, s := range open {
				if !slices.Contains(groups, group) {
					s.to = at
					delete(open, group)
				}
			}
			for _, group := range groups {
				if open[group] == nil {
					open[group] = &companyStretch{companySpan: companySpan{at, companyNever}, group: group, member: member}
					all = append(all, open[group])
				}
			}
		}
	}
	return all
}
