package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

func (c *company) checkCompare() {
	for range 3 {
		then := c.random.IntN(len(c.snapshots))
		now := then + c.random.IntN(len(c.snapshots)-then)
		c.checkReview(then, now)
		c.checkReviewWithoutIDs(then, now)
		c.checkRosterWithIDs(then, now)
		c.checkRosterByAnyName(now)
	}
}

// listed gives the memberships at a time, but for the groups that hold the whole organisation, which has no address.
func (c *companyTruth) listed(at time.Time) []*companyStretch {
	return companyFilter(c.stretchesAt(at), func(s *companyStretch) bool {
		return c.stretchAt(s.group, c.everyone(), at) == nil
	})
}

// compare compares a file, which was written at one snapshot, with another. Both count from 0.
func (c *company) compare(what string, then, now int, lines []string) whoAnswer {
	answer := c.ask("compare", c.file(lines...), "--at", strconv.Itoa(now+1))
	answer.command = fmt.Sprintf("compare --at %d, for %s of snapshot %d", now+1, what, then+1)
	return answer
}

// line gives the rows about the file's i-th row, which count from 0 below the header.
func (a whoAnswer) line(i int) []whoRow { return a.where("line", strconv.Itoa(i+2)).rows }

func companyCSV(cells ...string) string { return strings.Join(cells, ",") }

// reviewResults gives the kinds that a row marked remove may have.
func (c *companyTruth) reviewResults(s *companyStretch, at time.Time) []string {
	switch {
	case c.stretchAt(s.group, s.member, at) != nil:
		return []string{"not_removed"}
	case slices.Contains(slices.Concat(c.groupsAt(s.member, at), c.groupsAsStaffAt(s.member, at)), s.group):
		return []string{"removed", "still_has_access"}
	}
	return []string{"removed"}
}

func (c *company) wantKind(answer whoAnswer, i int, s *companyStretch, kinds []string) {
	if rows := answer.line(i); len(rows) != 1 || !slices.Contains(kinds, rows[0].get("kind")) {
		got := companyLines(rows, func(row whoRow) string {
			return row.show("kind", "group_email", "member_email", "detail")
		})
		c.fail(answer, fmt.Sprintf("%s in %s gives %q; want one of %q", s.member.label, s.group.label, got, kinds))
	}
}

func (c *company) checkReview(then, now int) {
	written := c.snapshots[then]
	rows := c.listed(written)
	lines := []string{"group_email,email,decision,group_id,member_id"}
	for _, s := range rows {
		lines = append(lines, companyCSV(s.group.addressAt(written), s.member.addressAt(written), "remove",
			s.group.id, s.member.id))
	}
	if len(rows) == 0 {
		return
	}
	answer := c.compare("a review", then, now, lines)
	for i, s := range rows {
		c.wantKind(answer, i, s, c.reviewResults(s, c.snapshots[now]))
		for _, row := range answer.line(i) {
			isThatRemoval := func(ended *companyStretch) bool {
				return ended.group == s.group && ended.member == s.member && ended.to.After(written) &&
					ended.to.Equal(row.time("removed_at")) && c.actionAt(ended.to).actor == row.get("removed_by")
			}
			if row.get("kind") == "removed" && !slices.ContainsFunc(c.stretches, isThatRemoval) {
				c.fail(answer, fmt.Sprintf("%s was not removed from %s %s", s.member.label, s.group.label,
					row.show("removed_at", "removed_by")))
			}
		}
	}
}

// checkReviewWithoutIDs allows a doubt where an address changed hands, but never a removal that was not made.
func (c *company) checkReviewWithoutIDs(then, now int) {
	written := c.snapshots[then]
	rows := c.listed(written)
	lines := []string{"group,member,decision"}
	for _, s := range rows {
		lines = append(lines, companyCSV(s.group.addressAt(written), s.member.addressAt(written), "remove"))
	}
	if len(rows) == 0 {
		return
	}
	isShared := func(p *companyIdentity) bool {
		return len(companyEverHad(c.identities, companyName{address: p.addressAt(written)})) > 1
	}
	answer := c.compare("a review without ids", then, now, lines)
	for i, s := range rows {
		kinds := c.reviewResults(s, c.snapshots[now])
		switch {
		case !isShared(s.group) && !isShared(s.member):
			c.wantKind(answer, i, s, kinds)
		case slices.Contains(kinds, "not_removed"):
			c.wantKind(answer, i, s, []string{"not_removed", "unknown"})
		}
	}
}

// checkRosterWithIDs takes one snapshot's members for the approved list of a later one.
func (c *company) checkRosterWithIDs(then, now int) {
	written := c.snapshots[then]
	at := c.snapshots[now]
	lines := []string{"group_email,email,role,group_id,member_id"}
	var want []string
	var groups []*companyIdentity
	for _, s := range c.listed(written) {
		lines = append(lines, companyCSV(s.group.addressAt(written), s.member.addressAt(written), s.roleAt(written),
			s.group.id, s.member.id))
		groups = append(groups, s.group)
		later := c.stretchAt(s.group, s.member, at)
		if later == nil {
			want = append(want, fmt.Sprint("missing ", len(lines)))
		} else if later.roleAt(at) != s.roleAt(written) {
			want = append(want, fmt.Sprint("role ", len(lines)))
		}
	}
	for _, s := range c.stretchesAt(at) {
		if slices.Contains(groups, s.group) && c.stretchAt(s.group, s.member, written) == nil {
			want = append(want, companyExtra(s, at))
		}
	}
	c.wantRosterDifferences("a roster with ids", then, now, lines, want)
}

// checkRosterByAnyName writes a snapshot's own members under any of their names, with a few mistakes.
func (c *company) checkRosterByAnyName(now int) {
	at := c.snapshots[now]
	aName := func(among []*companyIdentity, p *companyIdentity, fits func(companyName) bool) string {
		return companyPick(c, companyFilter(c.namesOf(p), func(name companyName) bool {
			meanings := c.meanings(among, name, companyInstant(at))
			return fits(name) && len(meanings) == 1 && slices.Equal(meanings[0], []*companyIdentity{p})
		})).typed
	}
	lines := []string{"group,member,role"}
	var want []string
	isNamed := map[*companyIdentity]bool{}
	for _, s := range c.listed(at) {
		if isNamed[s.group] && c.chance(15) {
			want = append(want, companyExtra(s, at))
			continue
		}
		isNamed[s.group] = true
		role := s.roleAt(at)
		if c.chance(15) {
			role = companyPick(c, companyRoles)
		}
		group := aName(c.ofKind(companyGroup), s.group, func(companyName) bool { return true })
		lines = append(lines, companyCSV(group, aName(c.identities, s.member, companyName.isAddress), role))
		if role != s.roleAt(at) {
			want = append(want, fmt.Sprint("role ", len(lines)))
		}
	}
	c.wantRosterDifferences("a roster by any name", now, now, lines, want)
}

func companyExtra(s *companyStretch, at time.Time) string {
	if s.member.kind == companyEveryone {
		return "extra " + s.group.addressAt(at) + " everyone"
	}
	return "extra " + s.group.addressAt(at) + " " + s.member.addressAt(at)
}

// wantRosterDifferences takes the kind and the line of each difference, or for an extra member the two addresses.
func (c *company) wantRosterDifferences(what string, then, now int, lines, want []string) {
	if len(lines) == 1 {
		return
	}
	answer := c.compare(what, then, now, lines)
	got := companyLines(answer.rows, func(row whoRow) string {
		switch {
		case row.get("kind") != "extra":
			return row.show("kind", "line")
		case !strings.Contains(row.get("member_email"), "@"):
			return "extra " + row.get("group_email") + " everyone"
		}
		return "extra " + row.get("group_email") + " " + row.get("member_email")
	})
	if difference := whoDifference(got, want); difference != "" {
		for i, line := range lines {
			difference += fmt.Sprintln(i+1, line)
		}
		c.fail(answer, difference)
	}
}
