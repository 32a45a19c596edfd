package main

import (
	"slices"
	"strconv"
	"time"
)

// aSnapshot gives a snapshot's number, as --at takes it, and its time.
func (c *company) aSnapshot() (string, time.Time) {
	i := c.random.IntN(len(c.snapshots))
	return strconv.Itoa(i + 1), c.snapshots[i]
}

func (c *companyTruth) membersDifference(rows []whoRow, truth []*companyStretch, at time.Time) string {
	show := func(row whoRow) string {
		return row.show("group_id", "group_email", "member_id", "email", "role", "status")
	}
	return whoDifference(companyLines(rows, show), companyLines(truth, func(s *companyStretch) string {
		row := whoRow{
			"group_id": whoCell(s.group.id), "group_email": whoCell(s.group.addressAt(at)),
			"member_id": whoCell(s.member.id), "role": whoCell(s.roleAt(at)), "status": whoCell(s.member.statusAt(at)),
		}
		if s.member.kind != companyEveryone {
			row["email"] = whoCell(s.member.addressAt(at))
		}
		return show(row)
	}))
}

func (c *company) checkMembers() {
	for i, at := range c.snapshots {
		answer := c.ask("members", "--at", strconv.Itoa(i+1))
		c.fail(answer, c.membersDifference(answer.rows, c.stretchesAt(at), at))
	}
	for _, name := range c.names(companyAccount, companyGuest) {
		number, at := c.aSnapshot()
		meanings := c.meanings(c.identities, name, companyInstant(at))
		direct := c.ask("members", "--member", name.typed, "--at", number)
		effective := c.ask("members", "--member", name.typed, "--at", number, "--effective")
		grants := c.ask("grants", "--member", name.typed, "--at", number)
		// One meaning must fit all three, since they may not disagree on who the nearest holder is.
		c.wantAMeaning(direct, meanings, func(meant []*companyIdentity) string {
			theirs := companyFilter(c.stretchesAt(at), func(s *companyStretch) bool { return slices.Contains(meant, s.member) })
			return c.membersDifference(direct.rows, theirs, at) + c.effectiveDifference(effective, grants, meant, at)
		})
	}
}

// effectiveDifference wants each group by a member's own way in or, failing that, by the whole organisation's.
func (c *companyTruth) effectiveDifference(effective, grants whoAnswer, meant []*companyIdentity, at time.Time) string {
	var got, want []string
	for _, row := range effective.rows {
		got = append(got, "effective: "+c.label(row.get("member_id"), "", at)+" in "+c.label(row.get("group_id"), "", at))
	}
	for _, row := range grants.rows {
		got = append(got, "grants: "+row.get("role")+" by "+c.label(row.get("group_id"), "", at))
	}
	for _, p := range meant {
		own := c.groupsAt(p, at)
		for _, group := range slices.Concat(own, c.groupsAsStaffAt(p, at)) {
			member := p
			if !slices.Contains(own, group) {
				member = c.everyone()
			}
			want = append(want, "effective: "+member.label+" in "+group.label)
			if group.grant != "" {
				want = append(want, "grants: "+group.grant+" by "+group.label)
			}
		}
	}
	return whoDifference(companySet(got), companySet(want))
}
