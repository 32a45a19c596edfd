package main

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

// companyChange is a change that must be on record.
type companyChange struct {
	kind          schema.ChangeKind
	snapshot      int // 0 for a transient, since a late event decides which snapshot records that
	group, member *companyIdentity
	field         string
	old, new      string
	// at is when it was made. It is zero if several actions led to it, and then any true actor will do, or none.
	at, endedAt time.Time
	invitedBy   string
}

// trueChanges leaves out aliases and grants, which no name depends on.
func (c *companyTruth) trueChanges() (changes []companyChange) {
	for i := 1; i < len(c.snapshots); i++ {
		window := companySpan{c.snapshots[i-1], c.snapshots[i]}
		for _, change := range slices.Concat(c.groupChanges(window), c.memberChanges(window)) {
			change.snapshot = i + 1
			changes = append(changes, change)
		}
	}
	for _, s := range c.stretches {
		changes = append(changes, c.transientsOf(s)...)
	}
	return changes
}

// companyOnly gives the one time that lies in a window, or else zero.
func companyOnly(times []time.Time, window companySpan) time.Time {
	if within := companyFilter(times, window.holds); len(within) == 1 {
		return within[0]
	}
	return time.Time{}
}

func (p *companyIdentity) renames() (times []time.Time) {
	for _, a := range companyFilter(p.addresses[1:], func(a *companyAddress) bool { return !a.isAlias }) {
		times = append(times, a.from)
	}
	return times
}

func (c *companyTruth) groupChanges(window companySpan) (changes []companyChange) {
	for _, group := range c.ofKind(companyGroup) {
		old := group.addressAt(window.from)
		switch {
		case window.holds(group.life.from):
			changes = append(changes, companyChange{kind: schema.GroupCreated, group: group, at: group.life.from})
		case window.holds(group.life.to):
			changes = append(changes, companyChange{kind: schema.GroupDeleted, group: group, at: group.life.to})
		case group.life.holds(window.to) && old != group.addressAt(window.to):
			changes = append(changes, companyChange{kind: schema.GroupChanged, group: group, field: "email",
				old: old, new: group.addressAt(window.to), at: companyOnly(group.renames(), window)})
		}
	}
	return changes
}

func (c *companyTruth) memberChanges(window companySpan) (changes []companyChange) {
	for _, s := range c.stretchesAt(window.to) {
		if c.stretchAt(s.group, s.member, window.from) == nil {
			changes = append(changes, companyChange{kind: schema.MemberAdded, group: s.group, member: s.member,
				new: s.roleAt(window.to), at: s.from, invitedBy: s.invitedBy})
		}
	}
	for _, s := range c.stretchesAt(window.from) {
		if later := c.stretchAt(s.group, s.member, window.to); later != nil {
			changes = append(changes, companyFieldChanges(s, later, window)...)
		} else {
			changes = append(changes, companyChange{kind: schema.MemberRemoved, group: s.group, member: s.member,
				old: s.roleAt(window.from), at: s.to})
		}
	}
	return changes
}

// companyFieldChanges compares a member's rows at the two ends of a window. They may have left and come back between.
func companyFieldChanges(s, later *companyStretch, window companySpan) (changes []companyChange) {
	compare := func(field, before, after string, causes []time.Time) {
		if before != after {
			changes = append(changes, companyChange{kind: schema.MemberChanged, group: s.group, member: s.member,
				field: field, old: before, new: after, at: companyOnly(causes, window)})
		}
	}
	var appointments, turns []time.Time
	for _, role := range s.roles {
		if s == later {
			appointments = append(appointments, role.from)
		}
	}
	for _, suspension := range s.member.suspensions {
		turns = append(turns, suspension.from, suspension.to)
	}
	compare("role", s.roleAt(window.from), later.roleAt(window.to), appointments)
	compare("status", s.member.statusAt(window.from), s.member.statusAt(window.to), turns)
	compare("email", s.member.addressAt(window.from), s.member.addressAt(window.to), s.member.renames())
	return changes
}

func (c *companyTruth) transientsOf(s *companyStretch) (changes []companyChange) {
	transient := func(kind schema.ChangeKind, span companySpan) companyChange {
		return companyChange{kind: kind, group: s.group, member: s.member, at: span.from, endedAt: span.to,
			old: span.from.Format(time.RFC3339), new: span.to.Format(time.RFC3339)}
	}
	if !c.wasSeen(s.companySpan) {
		change := transient(schema.MemberTransient, s.companySpan)
		change.invitedBy = s.invitedBy
		changes = append(changes, change)
	}
	for i, role := range s.roles {
		isBetweenRoles := i > 0 && i < len(s.roles)-1
		if !c.wasSeen(role.companySpan) && (role.name != schema.RoleMember || isBetweenRoles) {
			change := transient(schema.RoleTransient, role.companySpan)
			change.field = role.name
			changes = append(changes, change)
		}
	}
	return changes
}

var companyChangeColumns = []string{
	"snapshot", "kind", "group", "member", "field", "old_value", "new_value", "actor", "changed_at", "removed_by",
	"invited_by",
}

func (c *companyTruth) trueChange(change companyChange) string {
	row := whoRow{
		"kind": whoCell(change.kind), "group": whoCell(change.group.label), "field": whoCell(change.field),
		"old_value": whoCell(change.old), "new_value": whoCell(change.new), "invited_by": whoCell(change.invitedBy),
		"actor": whoCell(c.actionAt(change.at).actor), "removed_by": whoCell(c.actionAt(change.endedAt).actor),
	}
	if change.snapshot > 0 {
		row["snapshot"] = whoCell(strconv.Itoa(change.snapshot))
	}
	if change.member != nil {
		row["member"] = whoCell(change.member.label)
	}
	if !change.at.IsZero() {
		row["changed_at"] = whoCell(change.at.Format(time.RFC3339))
	}
	return row.show(companyChangeColumns...)
}

// toldChange writes a row as trueChange would, leaving out some columns.
func (c *companyTruth) toldChange(row whoRow, without ...string) string {
	kind := schema.ChangeKind(row.get("kind"))
	told := whoRow{}
	for _, column := range companyChangeColumns {
		told[column] = row[column]
	}
	told["group"] = whoCell(c.label(row.get("group_id"), row.get("group_email"), row.time("changed_at")))
	if row.get("member_id") != "" || row.get("member_email") != "" {
		told["member"] = whoCell(c.label(row.get("member_id"), row.get("member_email"), row.time("changed_at")))
	}
	if kind.IsTransient() {
		without = append(without, "snapshot")
	} else if kind == schema.GroupCreated || kind == schema.GroupDeleted {
		without = append(without, "old_value", "new_value")
	}
	for _, column := range without {
		delete(told, column)
	}
	return told.show(companyChangeColumns...)
}

// changesDifference holds a change with several causes only to naming a true action, if it names any.
func (c *companyTruth) changesDifference(rows []whoRow, truth []companyChange) string {
	want := companyLines(truth, c.trueChange)
	got := companyLines(rows, func(row whoRow) string {
		unsigned := c.toldChange(row, "actor", "changed_at")
		if slices.Contains(want, unsigned) && c.actionAt(row.time("changed_at")).actor == row.get("actor") {
			return unsigned
		}
		return c.toldChange(row)
	})
	return whoDifference(got, want)
}

func (c *company) checkChanges() {
	truth := c.trueChanges()
	all := c.ask("changes", "--from", "1").where("kind", "group_created", "group_deleted", "group_changed",
		"member_added", "member_removed", "member_changed", "member_transient", "role_transient")
	c.fail(all, c.changesDifference(all.rows, truth))
	c.checkTransientsHaveIDs(all)
	for _, name := range c.names(companyAccount, companyGuest) {
		from := 1
		to := len(c.snapshots)
		if c.chance(50) {
			from += c.random.IntN(to - from)
			to -= c.random.IntN(to - from)
		}
		c.checkChangesOfMember(all, name, from, to)
	}
}

// checkTransientsHaveIDs leaves out members whose address changed between the two snapshots: a late rename can hide
// who they were, and an id cannot be revised.
func (c *company) checkTransientsHaveIDs(all whoAnswer) {
	for _, row := range all.where("kind", "member_transient", "role_transient").where("member_id", "-").rows {
		at := row.time("changed_at")
		next := slices.IndexFunc(c.snapshots, at.Before)
		member := c.identityOf("", row.get("member_email"), at)
		if next < 1 || member == nil || member.kind == companyGuest {
			continue
		}
		if slices.ContainsFunc(member.addresses, func(a *companyAddress) bool {
			return !a.isAlias && a.holds(c.snapshots[next-1]) && a.holds(c.snapshots[next])
		}) {
			c.fail(all, "no member_id in "+c.toldChange(row))
		}
	}
}

// checkChangesOfMember wants just those rows of the whole list that are about whoever the name means.
func (c *company) checkChangesOfMember(all whoAnswer, name companyName, from, to int) {
	answer := c.ask("changes", "--member", name.typed, "--from", strconv.Itoa(from), "--to", strconv.Itoa(to))
	write := func(row whoRow) string { return c.toldChange(row) }
	period := companySpan{c.snapshots[from-1], c.snapshots[to-1].Add(time.Nanosecond)}
	c.wantAMeaning(answer, c.meanings(c.identities, name, period), func(meant []*companyIdentity) string {
		theirs := companyFilter(all.rows, func(row whoRow) bool {
			snapshot, _ := strconv.Atoi(row.get("snapshot"))
			member := c.identityOf(row.get("member_id"), row.get("member_email"), row.time("changed_at"))
			return from < snapshot && snapshot <= to && slices.Contains(meant, member)
		})
		return whoDifference(companyLines(answer.rows, write), companyLines(theirs, write))
	})
}

// checkChangesAgreeWithAccess needs no truth, so it also holds while events are still on their way.
func (c *company) checkChangesAgreeWithAccess() {
	changes := c.ask("changes", "--from", "1")
	access := c.ask("access", "--direct")
	for _, change := range changes.rows {
		var told string
		var columns []string
		switch schema.ChangeKind(change.get("kind")) {
		case schema.MemberAdded:
			told = change.show("changed_at", "actor")
			columns = []string{"start_latest", "added_by"}
		case schema.MemberRemoved:
			told = change.show("changed_at", "actor")
			columns = []string{"end_latest", "removed_by"}
		case schema.MemberTransient:
			told = change.show("old_value", "actor", "new_value", "removed_by")
			columns = []string{"start_latest", "added_by", "end_latest", "removed_by"}
		default:
			continue
		}
		agrees := func(row whoRow) bool {
			// While a rename's event is on its way, either can know someone by their address alone.
			isSame := func(id string) bool {
				return change.get(id) == "" || row.get(id) == "" || change.get(id) == row.get(id)
			}
			return isSame("group_id") && isSame("member_id") && row.show(columns...) == told
		}
		if change.get("actor") != "" && !slices.ContainsFunc(access.rows, agrees) {
			c.fail(changes, fmt.Sprintf("at snapshot %d, access has no row for %s", len(c.snapshots), c.toldChange(change)))
		}
	}
}
