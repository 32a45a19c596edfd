package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/internal/effort"
	"github.com/groupsnap/groupsnap/schema"
)

// The company_ files let a company live an ordinary life, keep the truth about it, and hold each command to that.
//
//	go test ./cmd/groupsnap -run TestCompany -seeds 200                # more lives
//	go test ./cmd/groupsnap -run 'TestCompany/^7$/leavers' -seeds 7    # one check of one life

const companySeedsInCI = 6

var companySeeds = effort.Seeds(2, companySeedsInCI)

func TestCompanyAnswersEqualTheTruth(t *testing.T) {
	whoStayOnLoopback(t)
	for seed := range uint64(*companySeeds) {
		t.Run(fmt.Sprint(seed+1), func(t *testing.T) {
			t.Parallel()
			c := newCompany(t, seed+1)
			c.live(func() {
				c.snapshot()
				c.checkChangesAgreeWithAccess()
			})
			c.checkApart(seed, "changes", c.checkChanges)
			c.checkApart(seed, "access", c.checkAccess)
			c.checkApart(seed, "members and grants", c.checkMembers)
			c.checkApart(seed, "leavers", c.checkLeavers)
			c.checkApart(seed, "compare", c.checkCompare)
			if t.Failed() {
				t.Log("The story:\n" + c.story())
			}
		})
	}
}

// checkApart runs a check as a subtest, which asks the same questions whether or not the others run.
func (c *company) checkApart(seed uint64, name string, check func()) {
	whole := c.t
	defer func() { c.t = whole }()
	whole.Run(name, func(t *testing.T) {
		c.t = t
		c.random = companyRandom(seed + 1)
		c.failures = 0
		check()
	})
}

// fail reports what is wrong with an answer, if anything. One fault shows under many names, so a few are enough.
func (c *company) fail(answer whoAnswer, wrong string) {
	c.t.Helper()
	if wrong == "" {
		return
	}
	c.failures++
	if c.failures <= 5 {
		c.t.Errorf("%s: %s", answer.command, strings.TrimSpace(wrong))
	}
}

func TestCompanyLivesAreNotTame(t *testing.T) {
	whoStayOnLoopback(t)
	counts := map[string]int{}
	count := func(what string, happened bool) {
		times := counts[what]
		if happened {
			times++
		}
		counts[what] = times // also a zero, so that what never happens is noticed
	}
	for seed := range uint64(companySeedsInCI) {
		c := newCompany(t, seed+1)
		c.live(func() {})
		c.countAddressChanges(count)
		c.countMemberships(count)
		c.countAccountsAndEvents(count)
	}
	for what, times := range counts {
		if times < 2 {
			t.Errorf("the lives that CI tries have %d of this: %s", times, what)
		}
	}
}

func (c *companyTruth) countAddressChanges(count func(string, bool)) {
	for _, p := range c.identities {
		for _, a := range p.addresses {
			earlier := companyHolders(c.identities, companyName{address: a.address}, func(held companySpan, isAlias bool) bool {
				return !isAlias && held.from.Before(a.from)
			})
			from := func(kind companyKind) bool {
				return slices.ContainsFunc(earlier, func(old *companyIdentity) bool { return old != p && old.kind == kind })
			}
			isAccount := p.kind == companyAccount
			isNew := a.from.Equal(p.life.from)
			count("an address becomes a colleague's alias", from(companyAccount) && isAccount && a.isAlias)
			count("an address becomes a colleague's own", from(companyAccount) && isAccount && !a.isAlias && !isNew)
			count("an address goes to a new account", from(companyAccount) && isAccount && isNew)
			count("an address goes to a group", from(companyAccount) && p.kind == companyGroup)
			count("a group is made anew", from(companyGroup) && p.kind == companyGroup && isNew)
			count("a group is renamed", p.kind == companyGroup && !a.isAlias && !isNew)
			count("an address is only in the log", !a.isAlias && !c.wasSeen(a.companySpan))
		}
	}
}

func (c *companyTruth) countMemberships(count func(string, bool)) {
	for _, change := range c.trueChanges() {
		count("a visit", change.kind == schema.MemberTransient)
		count("a brief role", change.kind == schema.RoleTransient && change.field != schema.RoleMember)
		count("a brief time as a plain member", change.kind == schema.RoleTransient && change.field == schema.RoleMember)
		count("an invitation", change.invitedBy != "")
		count("a transient whose end is late", c.missesASnapshot(c.actionAt(change.endedAt), "admin"))
	}
	for _, s := range c.access() {
		isNested := c.stretchAt(s.group, s.member, s.from) == nil
		count("access that begins through nesting", isNested && !s.from.IsZero())
		count("the whole organisation joins a group", s.member.kind == companyEveryone && !s.from.IsZero())
	}
	for _, leaving := range c.leavings {
		for _, s := range c.lastStretches([]*companyIdentity{leaving.who}, leaving.at.Add(-companyNotice)) {
			for _, result := range []string{"on_time", "late", "still_member"} {
				count("a leaver's row that is "+result, strings.Contains(c.trueDeparture(s, leaving.at), " "+result+" "))
			}
		}
	}
}

func (c *companyTruth) countAccountsAndEvents(count func(string, bool)) {
	for _, p := range c.identities {
		count("a deleted account", p.kind == companyAccount && !p.life.lasts())
		count("a deleted group", p.kind == companyGroup && !p.life.lasts())
		for _, suspension := range p.suspensions {
			count("a suspension that is lifted", !suspension.lasts())
		}
		for _, at := range p.renames() {
			count("a late rename", c.missesASnapshot(c.actionAt(at), "admin"))
		}
	}
	for _, action := range c.actions {
		count("a doubled event", action.delivery["admin"].doubled)
	}
}
