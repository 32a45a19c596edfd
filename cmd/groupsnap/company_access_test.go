package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

// companyPeriod is a time to ask about, and the flags that name it.
type companyPeriod struct {
	companySpan
	flags []string
}

var companyWholeRecord = companyPeriod{companySpan: companySpan{companyFounding, companyNever}}

// aPeriod lies within the record. Its edges fall inside minutes, so that no action is on one.
func (c *company) aPeriod() companyPeriod {
	first := c.random.IntN(len(c.actions))
	last := min(first+c.random.IntN(30), len(c.actions)-1)
	span := companySpan{c.actions[first].at.Add(-20 * time.Second), c.actions[last].at.Add(20 * time.Second)}
	return companyPeriod{span, []string{"--during", span.from.Format(time.RFC3339) + ".." + span.to.Format(time.RFC3339)}}
}

// edge writes the bounds of a start or an end, and who made it. The log is whole, so each is exact.
func (c *companyTruth) edge(at time.Time) string {
	if at.Equal(companyFounding) || at.Equal(companyNever) {
		return "- - -"
	}
	return whoMinute(at) + " " + whoMinute(at) + " " + strings.TrimSuffix(c.actionAt(at).actor, "@example.com")
}

func (c *companyTruth) trueAccess(s *companyStretch) string {
	return fmt.Sprintf("%s in %s from %s to %s certain", s.member.label, s.group.label, c.edge(s.from), c.edge(s.to))
}

func (c *companyTruth) toldAccess(row whoRow) string {
	began := row.time("start_latest")
	start := row.show("start_earliest", "start_latest", "added_by")
	if row.get("start_earliest") == "" {
		start = row.show("start_earliest", "start_earliest", "added_by")
	}
	return fmt.Sprintf("%s in %s from %s to %s",
		c.label(row.get("member_id"), row.get("member_email"), began),
		c.label(row.get("group_id"), row.get("group_email"), began),
		start, row.show("end_earliest", "end_latest", "removed_by", "certainty"))
}

func companyLines[T any](all []T, write func(T) string) (lines []string) {
	for _, item := range all {
		lines = append(lines, write(item))
	}
	return lines
}

func (c *companyTruth) accessDifference(rows []whoRow, truth []*companyStretch) string {
	return whoDifference(companyLines(rows, c.toldAccess), companyLines(truth, c.trueAccess))
}

func (c *company) checkAccess() {
	direct := c.ask("access", "--direct")
	c.fail(direct, c.accessDifference(direct.rows, c.stretches))
	for _, s := range c.stretches {
		for _, row := range direct.rows {
			if c.toldAccess(row) == c.trueAccess(s) {
				c.checkDirectRow(direct, row, s)
			}
		}
	}
	nested := c.ask("access")
	truth := c.access()
	c.fail(nested, c.accessDifference(nested.rows, truth))
	for _, name := range c.names(companyAccount, companyGuest) {
		c.checkAccessOfMember(truth, name, companyWholeRecord)
		c.checkAccessOfMember(truth, name, c.aPeriod())
	}
	for _, name := range c.names(companyGroup) {
		c.checkAccessToGroup(truth, name, companyPick(c, []companyPeriod{companyWholeRecord, c.aPeriod()}))
	}
}

// checkDirectRow checks the columns that say more of a stretch.
func (c *company) checkDirectRow(answer whoAnswer, row whoRow, s *companyStretch) {
	want := func(column, value string) {
		if row.get(column) != value {
			c.fail(answer, fmt.Sprintf("%s has the %s %q; want %q", c.trueAccess(s), column, row.get(column), value))
		}
	}
	want("group_id", s.group.id)
	want("group_email", s.group.address())
	if s.member.kind != companyEveryone {
		want("member_email", s.member.address())
	}
	if s.member.kind != companyGuest {
		want("member_id", s.member.id)
	}
	// The event of an addition gives no role.
	if c.wasSeen(s.companySpan) || len(s.roles) > 1 || row.get("role") != "" {
		want("role", s.roleAt(companyNever))
	}
	_, inviter, _ := strings.Cut(row.get("note"), "invited by ")
	if !strings.HasPrefix(inviter, s.invitedBy) || s.invitedBy == "" && inviter != "" {
		want("note", "invited by "+s.invitedBy)
	}
}

func (c *company) checkAccessOfMember(truth []*companyStretch, name companyName, period companyPeriod) {
	answer := c.ask(slices.Concat([]string{"access", "--member", name.typed}, period.flags)...)
	own := companyFilter(answer.rows, func(row whoRow) bool { return row.get("member_type") != schema.TypeCustomer })
	asStaff := answer.where("member_type", schema.TypeCustomer).rows
	c.wantAMeaning(answer, c.meanings(c.identities, name, period.companySpan), func(meant []*companyIdentity) string {
		theirs := companyFilter(truth, func(s *companyStretch) bool {
			return slices.Contains(meant, s.member) && s.overlaps(period.companySpan)
		})
		return c.accessDifference(own, theirs) + c.staffDifference(asStaff, meant, period.companySpan)
	})
}

// staffDifference checks the rows of the whole organisation moment by moment, since several accounts may share one.
func (c *companyTruth) staffDifference(rows []whoRow, meant []*companyIdentity, period companySpan) string {
	moments := slices.Concat(c.snapshots[:1], c.moments()[1:])
	for _, at := range companyFilter(moments, period.holds) {
		var got, want []string
		for _, row := range rows {
			hasEnded := row.get("end_latest") != "" && !row.time("end_latest").After(at)
			if !row.time("start_earliest").After(at) && !hasEnded {
				got = append(got, c.label(row.get("group_id"), row.get("group_email"), at))
			}
		}
		for _, p := range meant {
			want = append(want, companyLabels(c.groupsAsStaffAt(p, at))...)
		}
		if difference := whoDifference(companySet(got), companySet(want)); difference != "" {
			return "as one of the whole organisation, at " + whoMinute(at) + ":\n" + difference
		}
	}
	return ""
}

func companyLabels(identities []*companyIdentity) []string {
	return companyLines(identities, func(p *companyIdentity) string { return p.label })
}

func companySet(lines []string) []string { return slices.Compact(slices.Sorted(slices.Values(lines))) }

func (c *company) checkAccessToGroup(truth []*companyStretch, name companyName, period companyPeriod) {
	answer := c.ask(slices.Concat([]string{"access", "--group", name.typed}, period.flags)...)
	meanings := c.meanings(c.ofKind(companyGroup), name, period.companySpan)
	c.wantAMeaning(answer, meanings, func(meant []*companyIdentity) string {
		return c.accessDifference(answer.rows, companyFilter(truth, func(s *companyStretch) bool {
			return slices.Contains(meant, s.group) && s.overlaps(period.companySpan)
		}))
	})
}
