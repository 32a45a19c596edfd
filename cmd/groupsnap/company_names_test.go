package main

import (
	"slices"
	"strings"
	"time"
)

// companyName is something to type for an identity.
type companyName struct {
	typed string
	// address is what it stands for, or else identity is the one whose id it is.
	address       string
	identity      *companyIdentity
	inAliasDomain bool
}

func (n companyName) isAddress() bool { return strings.Contains(n.typed, "@") }

// namesOf gives every name of an identity that the record can know. Only a snapshot shows an alias or a guest's id.
func (c *companyTruth) namesOf(p *companyIdentity) (names []companyName) {
	stretches := companyFilter(c.stretches, func(s *companyStretch) bool { return s.member == p })
	wasListed := slices.ContainsFunc(stretches, func(s *companyStretch) bool { return c.wasSeen(s.companySpan) })
	if p.kind == companyGuest && len(stretches) == 0 {
		return nil
	}
	if p.kind != companyGuest || wasListed {
		names = append(names, companyName{typed: p.id, identity: p})
	}
	for _, a := range p.addresses {
		if a.isAlias && !c.wasSeen(a.companySpan) {
			continue
		}
		local := companyLocal(a.address)
		spellings := []string{a.address, strings.ToUpper(a.address), local}
		if strings.HasSuffix(a.address, "@gmail.com") {
			spellings = append(spellings, strings.ReplaceAll(local, ".", "")+"@googlemail.com")
		}
		for _, typed := range spellings {
			names = append(names, companyName{typed: typed, address: a.address})
		}
		if p.kind == companyAccount && c.wasSeen(a.companySpan) {
			names = append(names, companyName{typed: local + "@example.net", address: a.address, inAliasDomain: true})
		}
	}
	return names
}

// names gives each name that an identity of these kinds has had, once.
func (c *companyTruth) names(kinds ...companyKind) (names []companyName) {
	for _, p := range c.ofKind(kinds...) {
		for _, name := range c.namesOf(p) {
			if !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}

// companyHolders gives those among the identities who had a name in a way that counts.
func companyHolders(
	among []*companyIdentity, name companyName, counts func(held companySpan, isAlias bool) bool,
) []*companyIdentity {
	return companyFilter(among, func(p *companyIdentity) bool {
		if name.inAliasDomain && p.kind != companyAccount {
			return false
		}
		return slices.ContainsFunc(p.addresses, func(a *companyAddress) bool {
			return a.address == name.address && counts(a.companySpan, a.isAlias || name.inAliasDomain)
		})
	})
}

func companyEverHad(among []*companyIdentity, name companyName) []*companyIdentity {
	return companyHolders(among, name, func(companySpan, bool) bool { return true })
}

// meanings gives each set of identities that a name may rightly be taken for in a period. There are several only where
// the rules leave it open: the record cannot time an alias, nor always tell who was the nearest holder.
func (c *companyTruth) meanings(among []*companyIdentity, name companyName, period companySpan) [][]*companyIdentity {
	if name.identity != nil {
		return [][]*companyIdentity{{name.identity}}
	}
	owners := companyHolders(among, name, func(held companySpan, isAlias bool) bool {
		return !isAlias && held.overlaps(period)
	})
	if len(owners) > 0 {
		return [][]*companyIdentity{owners}
	}
	sure := companyHolders(among, name, func(held companySpan, _ bool) bool {
		return slices.ContainsFunc(c.snapshots, func(at time.Time) bool { return held.holds(at) && period.holds(at) })
	})
	if len(sure) > 0 && period.to.Sub(period.from) == time.Nanosecond {
		return [][]*companyIdentity{sure}
	}
	meanings := [][]*companyIdentity{sure}
	for _, p := range companyEverHad(among, name) {
		for _, meaning := range meanings {
			if !slices.Contains(sure, p) {
				meanings = append(meanings, append(slices.Clone(meaning), p))
			}
		}
	}
	return companyFilter(meanings, func(meaning []*companyIdentity) bool { return len(meaning) > 0 })
}

func companyInstant(at time.Time) companySpan { return companySpan{at, at.Add(time.Nanosecond)} }

// label says whom a row is about, by its id or else by who had its address at that time.
func (c *companyTruth) label(id, address string, at time.Time) string {
	if p := c.identityOf(id, address, at); p != nil {
		return p.label
	}
	return "nobody(" + id + " " + address + ")"
}

func (c *companyTruth) identityOf(id, address string, at time.Time) (found *companyIdentity) {
	for _, p := range c.identities {
		for _, a := range p.addresses {
			switch {
			case id != "" && p.id == id:
				return p
			case id != "" || a.isAlias || a.address != address:
			case a.holds(at):
				return p
			case found == nil || p.life.holds(at):
				found = p
			}
		}
	}
	return found
}

// wantAMeaning checks an answer to a name. difference compares it with the truth about some identities.
func (c *company) wantAMeaning(
	answer whoAnswer, meanings [][]*companyIdentity, difference func(meant []*companyIdentity) string,
) {
	c.t.Helper()
	for _, meant := range meanings {
		if difference(meant) == "" {
			return
		}
	}
	var labels []string
	for _, p := range meanings[0] {
		labels = append(labels, p.label)
	}
	c.fail(answer, "taking it for "+strings.Join(labels, " and ")+"\n"+difference(meanings[0]))
}
