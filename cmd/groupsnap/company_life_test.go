package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

// company is a tenant that lives an ordinary life, with the truth about it.
type company struct {
	*whoWorld
	companyTruth
	random   *rand.Rand
	coined   int // how many new addresses there have been
	failures int // of the check that is running
}

func companyRandom(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 2)) }

func companyPick[T any](c *company, among []T) (picked T) {
	if len(among) == 0 {
		return picked
	}
	return among[c.random.IntN(len(among))]
}

func (c *company) chance(percent int) bool { return c.random.IntN(100) < percent }

func companyLocal(address string) string {
	local, _, _ := strings.Cut(address, "@")
	return local
}

// newCompany founds a company. Nothing of the founding is in the log.
func newCompany(t *testing.T, seed uint64) *company {
	c := &company{random: companyRandom(seed)}
	found := func(kind companyKind, idPrefix string, addresses ...string) (identities []*companyIdentity) {
		for _, address := range addresses {
			id := fmt.Sprint(idPrefix, len(c.identities))
			identities = append(identities, c.newIdentity(kind, id, whoAddress(address), companyFounding))
		}
		return identities
	}
	staff := found(companyAccount, "10", "ana", "bo", "cy", "dev", "eva", "fay")
	groups := found(companyGroup, "0g", "all", "finance", "sales", "legal", "crew")
	for _, address := range []string{"guest@partner.example", "kim.vale@gmail.com"} {
		c.newIdentity(companyGuest, "", address, companyFounding)
	}
	// The whole organisation's id stands in for its address.
	everyone := c.newIdentity(companyEveryone, sandbox.Customer, sandbox.Customer, companyFounding)
	c.newStretch(groups[0], everyone, companyFounding)
	c.newStretch(groups[1], groups[4], companyFounding)
	for _, person := range staff {
		for _, i := range c.random.Perm(len(groups))[:2] {
			c.newStretch(groups[i], person, companyFounding).roles[0].name = companyPick(c, companyRoles)
		}
	}
	c.whoWorld = newWhoWorld(t, c.foundingGroups())
	c.delivery = func(log string, at time.Time) whoDelivery { return c.actionAt(at).delivery[log] }
	c.empower(groups[0])
	c.empower(groups[1])
	return c
}

var companyRoles = []string{schema.RoleMember, schema.RoleManager, schema.RoleOwner}

func (c *company) foundingGroups() (groups []sandbox.Group) {
	for _, group := range c.ofKind(companyGroup) {
		given := sandbox.Group{ID: group.id, Email: group.address(), Name: "Founded " + group.id}
		for _, s := range companyFilter(c.stretches, func(s *companyStretch) bool { return s.group == group }) {
			member := sandbox.Member{ID: s.member.id, Email: s.member.address(), Role: s.roles[0].name}
			member.Status = s.member.statusAt(companyFounding)
			switch s.member.kind {
			case companyEveryone:
				member.Type = schema.TypeCustomer
				member.Email = ""
			case companyGroup:
				member.Type = schema.TypeGroup
			default:
				member.Type = schema.TypeUser
			}
			given.Members = append(given.Members, member)
		}
		groups = append(groups, given)
	}
	return groups
}

// live goes through some weeks, and calls snapshot whenever one is due. By the last, every late event has come.
func (c *company) live(snapshot func()) {
	const day = 24 * time.Hour
	waitAndSnapshot := func(wait time.Duration) {
		c.clock.Add(int64(wait / time.Second))
		c.snapshots = append(c.snapshots, c.now())
		snapshot()
	}
	// Google lists a deleted account for 20 days, so a longer wait would lose some.
	waits := []time.Duration{time.Hour, 6 * time.Hour, day, day, 2 * day, 9 * day, 18 * day}
	habits := []func(){
		c.someoneJoins, c.someoneJoins, c.someoneJoins, c.someoneGoes, c.someoneVisits, c.someoneGoesAndReturns,
		c.aRoleChanges, c.aRoleIsLent, c.aGroupIsNested, c.someoneIsHired, c.someoneIsRenamed, c.someoneLeaves,
		c.someoneLeaves, c.aSuspensionTurns, c.anAccountIsDeleted, c.anAddressPassesOn, c.anAddressPassesOn,
		c.anAliasComesOrGoes, c.aGroupIsRenamed, c.aGroupIsMadeAnew,
	}
	waitAndSnapshot(2 * time.Hour)
	for range 8 {
		for range 3 + c.random.IntN(6) {
			companyPick(c, habits)()
		}
		waitAndSnapshot(companyPick(c, waits))
	}
	waitAndSnapshot(3 * day)
}

func (c *company) living(kinds ...companyKind) []*companyIdentity {
	return companyFilter(c.ofKind(kinds...), func(p *companyIdentity) bool { return p.life.lasts() })
}

func (c *company) coin(stem string) string {
	c.coined++
	return whoAddress(fmt.Sprint(stem, c.coined))
}

// freed gives the addresses that someone had, and nobody has.
func (c *company) freed() (addresses []string) {
	taken := map[string]bool{}
	for _, p := range c.identities {
		for _, a := range p.addresses {
			addresses = append(addresses, a.address)
			taken[a.address] = taken[a.address] || a.lasts()
		}
	}
	return companyFilter(addresses, func(address string) bool { return !taken[address] })
}

// admit puts a member into a group that they are not in. It is nil if there is none.
func (c *company) admit(member *companyIdentity) *companyStretch {
	group := companyPick(c, companyFilter(c.living(companyGroup), func(group *companyIdentity) bool {
		isCycle := group == member || slices.Contains(c.groupsAt(group, c.now()), member)
		return !isCycle && c.stretchAt(group, member, c.now()) == nil
	}))
	switch {
	case group == nil:
		return nil
	case member.kind == companyGuest && c.chance(60):
		return c.joinByInvitation(group, member)
	}
	return c.join(group, member)
}

// aMembership is nil if nobody of these kinds is in a group.
func (c *company) aMembership(kinds ...companyKind) *companyStretch {
	return companyPick(c, companyFilter(c.stretchesAt(c.now()), func(s *companyStretch) bool {
		return slices.Contains(kinds, s.member.kind)
	}))
}

func (c *company) someoneJoins() { c.admit(companyPick(c, c.living(companyAccount, companyGuest))) }

func (c *company) aGroupIsNested() { c.admit(companyPick(c, c.living(companyGroup, companyEveryone))) }

func (c *company) someoneGoes() {
	if s := c.aMembership(companyAccount, companyGuest, companyGroup); s != nil {
		c.expel(s)
	}
}

func (c *company) someoneVisits() {
	s := c.admit(companyPick(c, c.living(companyAccount, companyGuest, companyGroup)))
	if s == nil {
		return
	}
	if s.member.kind != companyGroup && c.chance(30) {
		c.appoint(s, schema.RoleOwner)
	}
	c.expel(s)
	if c.chance(40) {
		c.join(s.group, s.member)
	}
}

func (c *company) someoneGoesAndReturns() {
	if s := c.aMembership(companyAccount, companyGuest); s != nil {
		c.expel(s)
		back := c.join(s.group, s.member)
		if c.chance(40) {
			c.expel(back)
		}
	}
}

func (c *company) anotherRole(s *companyStretch) string {
	return companyPick(c, companyFilter(companyRoles, func(role string) bool { return role != s.roleAt(c.now()) }))
}

func (c *company) aRoleChanges() {
	if s := c.aMembership(companyAccount, companyGuest); s != nil {
		c.appoint(s, c.anotherRole(s))
	}
}

func (c *company) aRoleIsLent() {
	if s := c.aMembership(companyAccount); s != nil {
		usual := s.roleAt(c.now())
		c.appoint(s, c.anotherRole(s))
		c.appoint(s, usual)
	}
}

func (c *company) someoneIsHired() { c.admit(c.openAccount(c.coin("hire"))) }

// someoneIsRenamed can give them back an address that they kept as an alias.
func (c *company) someoneIsRenamed() {
	person := companyPick(c, c.living(companyAccount))
	address := c.coin("wed")
	if alias := c.anAliasOf(person); alias != "" && c.chance(50) {
		address = alias
	}
	c.move(person, address, c.chance(60))
}

// someoneLeaves offboards a person, more or less thoroughly, and partly before their last minute.
func (c *company) someoneLeaves() {
	person := companyPick(c, c.living(companyAccount))
	address := person.address()
	isRenamedEarly := c.chance(25)
	if isRenamedEarly {
		c.move(person, c.coin("old"), false)
	}
	c.leavings = append(c.leavings, companyLeaving{person, c.begin("%s leaves", person.label).Add(30 * time.Second)})
	if !isRenamedEarly && c.chance(50) {
		c.move(person, c.coin("old"), false)
	}
	if !person.isSuspendedAt(c.now()) && c.chance(80) {
		c.suspend(person)
	}
	for _, s := range c.stretchesAt(c.now()) {
		if s.member == person && c.chance(50) {
			c.expel(s)
		}
	}
	if c.chance(20) && len(c.living(companyAccount)) > 3 {
		c.erase(person)
	}
	if slices.Contains(c.freed(), address) && c.chance(60) {
		c.passOn(address)
	}
}

func (c *company) aSuspensionTurns() {
	staff := c.living(companyAccount)
	suspended := companyFilter(staff, func(p *companyIdentity) bool { return p.isSuspendedAt(c.now()) })
	if len(suspended) > 0 {
		c.restore(companyPick(c, suspended))
	} else {
		c.suspend(companyPick(c, staff))
	}
}

func (c *company) anAccountIsDeleted() {
	if staff := c.living(companyAccount); len(staff) > 3 {
		c.erase(companyPick(c, staff))
	}
}

func (c *company) anAddressPassesOn() {
	if address := companyPick(c, c.freed()); address != "" {
		c.passOn(address)
	}
}

func (c *company) passOn(address string) {
	switch c.random.IntN(7) {
	case 0, 1:
		c.giveAlias(companyPick(c, c.living(companyAccount)), address)
	case 2:
		c.move(companyPick(c, c.living(companyAccount)), address, c.chance(50))
	case 3:
		c.giveAlias(companyPick(c, c.living(companyGroup)), address)
	case 4:
		c.join(c.openGroup(address), companyPick(c, c.living(companyAccount)))
	default:
		c.admit(c.openAccount(address))
	}
}

// anAliasOf is empty if the identity has none.
func (c *company) anAliasOf(p *companyIdentity) string {
	alias := companyPick(c, companyFilter(p.addresses, func(a *companyAddress) bool { return a.isAlias && a.lasts() }))
	if alias == nil {
		return ""
	}
	return alias.address
}

func (c *company) anAliasComesOrGoes() {
	person := companyPick(c, c.living(companyAccount))
	if alias := c.anAliasOf(person); alias != "" {
		c.takeAlias(person, alias)
	} else {
		c.giveAlias(person, c.coin("nick"))
	}
}

func (c *company) aGroupIsRenamed() {
	c.move(companyPick(c, c.living(companyGroup)), c.coin("team"), c.chance(70))
}

// aGroupIsMadeAnew spares the first group, so that the whole organisation always holds a grant.
// It deletes only a group that a snapshot has seen, since nothing would give the id of any other.
func (c *company) aGroupIsMadeAnew() {
	old := companyPick(c, c.living(companyGroup)[1:])
	address := old.address()
	members := companyFilter(c.stretchesAt(c.now()), func(s *companyStretch) bool { return s.group == old })
	if c.wasSeen(old.life) && c.chance(50) {
		c.erase(old)
	} else {
		c.move(old, c.coin("former"), false)
	}
	group := c.openGroup(address)
	for _, s := range members {
		if c.chance(50) {
			c.join(group, s.member)
		}
	}
}

// story tells all that happened, for whoever has to explain a failure.
func (c *company) story() string {
	var lines []string
	for _, s := range companyFilter(c.stretches, func(s *companyStretch) bool { return s.from.IsZero() }) {
		lines = append(lines, fmt.Sprintf("- founded with %s as %s of %s", s.member.label, s.roles[0].name, s.group.label))
	}
	for i, at := range c.snapshots {
		lines = append(lines, fmt.Sprintf("%s SNAPSHOT %d", whoMinute(at), i+1))
	}
	for _, action := range c.actions {
		line := fmt.Sprintf("%s %s: %s", whoMinute(action.at), companyLocal(action.actor), action.what)
		for _, log := range []string{"admin", "groups", "groups_enterprise"} {
			if c.missesASnapshot(action, log) {
				line += fmt.Sprintf(" [%s %.0fh late]", log, action.delivery[log].delay.Hours())
			}
			if action.delivery[log].doubled {
				line += " [" + log + " twice]"
			}
		}
		lines = append(lines, strings.ReplaceAll(line, "@example.com", "@"))
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

func (c *companyTruth) missesASnapshot(action companyAction, log string) bool {
	return c.wasSeen(companySpan{action.at, action.at.Add(action.delivery[log].delay)})
}
