package main

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	companyNotice  = 30 * 24 * time.Hour
	companyAllowed = 24 * time.Hour
)

// leaversMeant gives the accounts that an address means in the HR file, or nil if the rules leave it open.
func (c *companyTruth) leaversMeant(name companyName, left time.Time) []*companyIdentity {
	accounts := c.ofKind(companyAccount)
	ownedIn := func(period companySpan) []*companyIdentity {
		return companyHolders(accounts, name, func(held companySpan, isAlias bool) bool {
			return !isAlias && held.overlaps(period)
		})
	}
	if owners := ownedIn(companySpan{left.Add(-companyNotice), left}); len(owners) > 0 {
		return owners
	}
	for _, at := range slices.Backward(companyFilter(c.moments(), left.After)) {
		if owners := ownedIn(companyInstant(at)); len(owners) > 0 {
			return owners
		}
	}
	if holders := companyEverHad(c.identities, name); len(holders) == 1 {
		return holders
	}
	return nil
}

// trueDeparture writes what became of a leaver's membership.
func (c *companyTruth) trueDeparture(s *companyStretch, left time.Time) string {
	if s.lasts() {
		return s.group.label + " still_member - -"
	}
	result := "on_time"
	if s.to.Sub(left) > companyAllowed {
		result = "late"
	}
	actor := strings.TrimSuffix(c.actionAt(s.to).actor, "@example.com")
	return strings.Join([]string{s.group.label, result, whoMinute(s.to), actor}, " ")
}

// lastStretches gives, for each group that some accounts were in after a time, the stretch that ended last.
func (c *companyTruth) lastStretches(accounts []*companyIdentity, after time.Time) (last []*companyStretch) {
	for _, group := range c.ofKind(companyGroup) {
		recent := companyFilter(c.stretches, func(s *companyStretch) bool {
			return s.group == group && slices.Contains(accounts, s.member) && s.to.After(after)
		})
		if len(recent) > 0 {
			last = append(last, slices.MaxFunc(recent, func(a, b *companyStretch) int { return a.to.Compare(b.to) }))
		}
	}
	return last
}

func (c *company) checkLeavers() {
	for _, leaving := range c.leavings {
		for _, name := range c.namesOf(leaving.who) {
			if meant := c.leaversMeant(name, leaving.at); name.isAddress() && meant != nil {
				c.checkLeaver(name, leaving.at, meant)
			}
		}
	}
}

// checkLeaver wants a row for each of the leaver's groups. It allows others, unless they are a stranger's.
func (c *company) checkLeaver(name companyName, left time.Time, meant []*companyIdentity) {
	answer := c.ask("leavers", c.file("Work Email,Termination Date", name.typed+","+left.Format(time.RFC3339)))
	answer.command = fmt.Sprintf("leavers, for %s %v who left %s", name.typed, companyLabels(meant), whoMinute(left))
	mayBeTheirs := map[string]bool{"": true}
	for _, s := range c.access() {
		if s.member.kind == companyEveryone || slices.Contains(meant, s.member) {
			mayBeTheirs[s.group.id] = true
		}
	}
	var got []string
	for _, row := range answer.rows {
		group := c.label(row.get("group_id"), row.get("group_email"), left)
		line := group + " " + row.show("result", "ended_at", "removed_by")
		got = append(got, line)
		if !strings.EqualFold(row.get("member_email"), name.typed) {
			c.fail(answer, "a row has the address "+row.get("member_email"))
		}
		if !mayBeTheirs[row.get("group_id")] {
			c.fail(answer, "they were never in "+line)
		}
	}
	for _, s := range c.lastStretches(meant, left.Add(-companyNotice)) {
		if want := c.trueDeparture(s, left); !slices.Contains(got, want) {
			c.fail(answer, fmt.Sprintf("no row %q among %q", want, got))
		}
		if s.to.Sub(left) > companyAllowed && answer.status != exitFound {
			c.fail(answer, "it passes in spite of "+s.group.label)
		}
	}
}
