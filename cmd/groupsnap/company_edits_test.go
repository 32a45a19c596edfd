package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

// Each edit here is made in the sandbox, and noted in the truth.

var companyAdmins = []string{"it", "helpdesk", "hr", "security"}

// begin moves the clock to the next action, and decides who makes it and how its events reach the logs.
func (c *company) begin(format string, args ...any) time.Time {
	c.clock.Add(int64(60 * (2 + c.random.IntN(15))))
	c.by(companyPick(c, companyAdmins))
	late := func(percent int) time.Duration {
		if !c.chance(percent) {
			return 0
		}
		return time.Duration(1+c.random.IntN(71)) * time.Hour
	}
	everywhere := late(20)
	delivery := map[string]whoDelivery{}
	for _, log := range []string{"admin", "groups", "groups_enterprise"} {
		delivery[log] = whoDelivery{delay: max(everywhere, late(10)), doubled: c.chance(10)}
	}
	c.actions = append(c.actions, companyAction{c.now(), c.actor, fmt.Sprintf(format, args...), delivery})
	return c.now()
}

func (c *company) newIdentity(kind companyKind, id, address string, at time.Time) *companyIdentity {
	p := &companyIdentity{kind: kind, id: id, life: companySpan{at, companyNever}}
	p.label = fmt.Sprintf("%s#%d", companyLocal(address), len(c.identities))
	p.addresses = []*companyAddress{{companySpan: p.life, address: address}}
	c.identities = append(c.identities, p)
	return p
}

func (c *company) newStretch(group, member *companyIdentity, at time.Time) *companyStretch {
	s := &companyStretch{companySpan: companySpan{at, companyNever}, group: group, member: member}
	s.roles = []*companyRole{{s.companySpan, schema.RoleMember}}
	c.stretches = append(c.stretches, s)
	return s
}

func (s *companyStretch) end(at time.Time) {
	s.to = at
	s.roles[len(s.roles)-1].to = at
}

// release ends the identity's hold on an address.
func (p *companyIdentity) release(address string, at time.Time) {
	for _, a := range p.addresses {
		if a.address == address && a.lasts() {
			a.to = at
		}
	}
}

func (p *companyIdentity) take(address string, isAlias bool, at time.Time) {
	p.addresses = append(p.addresses, &companyAddress{companySpan{at, companyNever}, address, isAlias})
}

func (p *companyIdentity) resource() string {
	if p.kind == companyGroup {
		return "groups"
	}
	return "users"
}

func (c *company) openAccount(address string) *companyIdentity {
	at := c.begin("open the account %s", address)
	return c.newIdentity(companyAccount, c.hire(address), address, at)
}

func (c *company) openGroup(address string) *companyIdentity {
	at := c.begin("make the group %s", address)
	group := c.newIdentity(companyGroup, c.createGroup(address), address, at)
	if c.chance(30) {
		c.empower(group)
	}
	return group
}

func (c *company) empower(group *companyIdentity) {
	group.grant = "Admin of " + group.label
	c.grant(group.address(), group.grant)
}

func (c *company) join(group, member *companyIdentity) *companyStretch {
	at := c.begin("add %s to %s", member.label, group.label)
	member.id = c.add(group.address(), member.address())
	return c.newStretch(group, member, at)
}

func (c *company) joinByInvitation(group, guest *companyIdentity) *companyStretch {
	c.begin("invite %s to %s", guest.label, group.label)
	c.invite(group.address(), guest.address())
	inviter := c.actor
	at := c.begin("%s accepts", guest.label)
	c.actions[len(c.actions)-1].actor = guest.address()
	guest.id = c.by(guest.address()).accept(group.address())
	s := c.newStretch(group, guest, at)
	s.invitedBy = inviter
	return s
}

func (c *company) expel(s *companyStretch) {
	s.end(c.begin("remove %s from %s", s.member.label, s.group.label))
	c.remove(s.group.address(), s.member.address())
}

func (c *company) appoint(s *companyStretch, role string) {
	setRole := c.setRole
	where := "the console"
	if c.chance(50) {
		setRole = c.setRoleInApp
		where = "the Groups app"
	}
	at := c.begin("make %s %s of %s in %s", s.member.label, role, s.group.label, where)
	setRole(s.group.address(), s.member.address(), role)
	s.roles[len(s.roles)-1].to = at
	s.roles = append(s.roles, &companyRole{companySpan{at, companyNever}, role})
}

// move renames an account or a group.
func (c *company) move(p *companyIdentity, address string, keepsAlias bool) {
	old := p.address()
	at := c.begin("rename %s to %s, keeping an alias: %t", p.label, address, keepsAlias)
	if p.kind == companyGroup {
		c.renameGroup(old, address)
	} else {
		c.rename(old, address)
		c.addAlias("users", address, old)
	}
	p.release(old, at)
	p.release(address, at)
	p.take(address, false, at)
	if keepsAlias {
		p.take(old, true, at)
	} else {
		c.dropAlias(p.resource(), address, old)
	}
}

func (c *company) giveAlias(p *companyIdentity, alias string) {
	p.take(alias, true, c.begin("give %s the alias %s", p.label, alias))
	c.addAlias(p.resource(), p.address(), alias)
}

func (c *company) takeAlias(p *companyIdentity, alias string) {
	p.release(alias, c.begin("take the alias %s from %s", alias, p.label))
	c.dropAlias(p.resource(), p.address(), alias)
}

func (c *company) suspend(p *companyIdentity) {
	p.suspensions = append(p.suspensions, &companySpan{c.begin("suspend %s", p.label), companyNever})
	c.setSuspended(p.address(), true)
}

func (c *company) restore(p *companyIdentity) {
	p.suspensions[len(p.suspensions)-1].to = c.begin("restore %s", p.label)
	c.setSuspended(p.address(), false)
}

// erase deletes an account or a group, which ends its memberships with no event of their own.
func (c *company) erase(p *companyIdentity) {
	at := c.begin("delete %s", p.label)
	c.edit("DELETE", p.resource()+"/"+p.address(), "")
	p.life.to = at
	for _, a := range p.addresses {
		p.release(a.address, at)
	}
	for _, s := range c.stretchesAt(at) {
		if slices.Contains([]*companyIdentity{s.group, s.member}, p) {
			s.end(at)
		}
	}
}
