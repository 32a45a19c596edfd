package roster

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

// notMembers are those whom a Google Groups export lists although they are not in the group.
var notMembers = []string{"invited", "banned", "pending", "requested"}

// titleForm is the first line of what Google Groups exports.
var titleForm = regexp.MustCompile(`(?i)^members for group\s+(.*[^,\s])`)

// entryReader turns the rows of one table into entries.
type entryReader struct {
	*table
	file      *File
	columns   *columns
	decisions decisionReader
	// A file of one group has no column for it. group is the user's word on which it is, and title the file's.
	group, title string
}

// groupInTitle is empty unless the row is such a first line. The group's name can hold commas.
func groupInTitle(r row) string {
	if len(r.cells) == 0 || !titleForm.MatchString(r.cells[0].text) {
		return ""
	}
	var texts []string
	for _, c := range r.cells {
		texts = append(texts, c.text)
	}
	return strings.Trim(titleForm.FindStringSubmatch(strings.Join(texts, ", "))[1], `"`)
}

func (t *table) groupAbove() (group string) {
	for _, r := range t.above {
		group = cmp.Or(groupInTitle(r), group)
	}
	return group
}

func (o Options) isRosterHeader(t *table) bool {
	c := columnsByTitle(t.header)
	if c.hasGroup() {
		return c.hasMember()
	}
	return c.member != none && (o.Group != "" || c.groupStatus != none || t.groupAbove() != "")
}

// readRoster returns a file with an error too, if it got far enough to tell a review from a list.
func (o Options) readRoster(from *table) (*File, error) {
	c := columnsByTitle(from.header)
	if c.fault != nil {
		return nil, c.fault
	}
	t := &entryReader{table: from, file: &File{}, columns: c, group: o.Group, title: from.groupAbove()}
	if err := t.survey(o.Domains); err != nil {
		return nil, err
	}
	if err := t.findByContents(); err != nil {
		return nil, err
	}
	t.decisions = newDecisionReader(t.cell(c.decision))
	t.file.IsReview = c.decision != none
	t.file.IsRecursive = c.isRecursive()
	// GAM prints only the roles that it is asked for, each with a count.
	countColumns := slices.Collect(maps.Values(c.countByRole))
	if slices.ContainsFunc(countColumns, func(column int) bool { return column != none }) {
		t.file.Roles = slices.Collect(maps.Keys(c.membersByRole))
	}
	err := t.eachRow(t.addRow)
	t.remarkOnUnused()
	return t.file, err
}

func (t *entryReader) spareColumns() []int { return t.withoutOwnColumns(t.spare(t.columns.used())) }

func (t *entryReader) findByContents() (err error) {
	c := t.columns
	isGroupKnown := t.group != "" || t.title != ""
	t.file.Remarks, err = c.findAddresses(t.table, isGroupKnown)
	if err != nil || c.decision != none || t.given.isDenied(decisionColumn) {
		return err
	}
	c.decision, err = t.findDecisions(t.spareColumns())
	if c.decision != none {
		t.file.Remarks = append(t.file.Remarks,
			t.remark("Read as a review, with the decisions in the column "+t.label(c.decision)+"."))
	}
	return err
}

func (t *entryReader) remarkOnUnused() {
	if !t.columns.hasGroup() && t.group == "" {
		t.above = slices.DeleteFunc(t.above, func(r row) bool { return groupInTitle(r) != "" })
	}
	spare := t.spareColumns()
	t.file.Remarks = append(t.file.Remarks, t.leftOut(spare)...)
	isFilled := func(column int) bool { return t.holds(column).filled > 0 }
	if t.isOwnList() && t.columns.decision == none && slices.ContainsFunc(spare, isFilled) {
		t.file.doubts = append(t.file.doubts, t.remark("The column of decisions is gone, and another has been filled in."))
	}
	doubted := slices.DeleteFunc(spare, func(column int) bool { return t.likelihoodOfDecisions(column) == unlikely })
	if len(doubted) > 0 && len(t.given.titles[decisionColumn]) == 0 {
		t.file.doubt(t.remark(fmt.Sprintf("%s may hold a reviewer's decisions, which were not read. If so, add %s.",
			t.labels(doubted), t.suggest(decisionColumn, doubted))))
	}
}

func (t *entryReader) addRow(r row) (err error) {
	c := t.columns
	e := history.RosterEntry{Place: r.Place, GroupID: r.cell(c.groupID)}
	group := r.cell(c.group)
	if !c.hasGroup() {
		if title := groupInTitle(r); t.group == "" && title != "" {
			t.title = title // another group's export, pasted below
			return nil
		}
		group = cmp.Or(t.group, t.title)
	}
	e.Group, err = readGroup(group)
	err = cmp.Or(err, checkLength(e.GroupID), checkLength(r.cell(c.memberID)))
	role := cmp.Or(r.cell(c.role), r.cell(c.groupStatus))
	switch {
	case err != nil:
		return err
	case e.Group == "" && e.GroupID == "":
		return errors.New("the row names no group. Write the group on every row; unmerge merged cells")
	case r.cell(c.via) != "" && len(c.membersByRole) == 0:
		t.unused.add("of members through a nested group", r.Line) // from `members --effective`
		return nil
	case c.groupStatus != none && slices.Contains(notMembers, strings.ToLower(role)):
		t.unused.add("of people who are invited, waiting or banned", r.Line)
		t.addMembers(e, nil)
		return nil
	}
	if c.reviewer != none {
		e.Reviewer = new(r.cell(c.reviewer))
	}
	if t.isOwnList() && c.suggested != none {
		e.SuggestedReviewer = r.cell(c.suggested)
		t.file.suggestsReviewers = true
	}
	e.Decision, err = t.decisions.read(r.cell(c.decision))
	switch {
	case err != nil:
		return err
	case len(c.membersByRole) > 0:
		return t.addByRole(e, r)
	}
	e.Role, err = readRole(role)
	if err != nil {
		return fmt.Errorf("%w. If the column holds something else, add %s", err, flagFor(roleColumn, ""))
	}
	return t.addByMember(e, r)
}

func (t *entryReader) addByMember(e history.RosterEntry, r row) error {
	c := t.columns
	if level, _ := strconv.ParseFloat(r.cell(c.level), 64); c.isRecursive() && level > 0 {
		e.IsIndirect = true
		e.Role = "" // it is the role in the nested group
	}
	keys, err := readMembers(r.cell(c.member))
	id := r.cell(c.memberID)
	switch {
	case strings.EqualFold(r.cell(c.kind), schema.TypeCustomer):
		e.Everyone = true
		e.MemberID = id
		t.addMembers(e, nil)
		return nil
	case err != nil:
		return err
	case len(keys) == 0:
		keys, err = readMembers(id)
	case len(keys) == 1:
		e.MemberID = id
	}
	switch {
	case err != nil:
		return err
	case len(keys) == 0 && e.Decision == history.Remove:
		return errors.New("the row is marked for removal, but names no member. Add the address, or delete the row")
	case len(keys) == 0 && t.file.IsReview:
		t.unused.add("with no member", r.Line)
	}
	t.addMembers(e, keys)
	return nil
}

func (t *entryReader) addByRole(e history.RosterEntry, r row) error {
	t.addMembers(e, nil)
	for _, role := range slices.Sorted(maps.Keys(t.columns.membersByRole)) {
		keys, err := readMembers(r.cell(t.columns.membersByRole[role]))
		if err != nil {
			return err
		}
		if count, err := strconv.Atoi(r.cell(t.columns.countByRole[role])); err == nil && count != len(keys) {
			return fmt.Errorf("%s has %d addresses in the role %s, but its count says %d. "+
				"A spreadsheet may have cut the cell short: "+
				"use the file as GAM wrote it, or correct the count", cmp.Or(e.Group, e.GroupID), len(keys), role, count)
		}
		e.Role = role
		if len(keys) > 0 {
			t.addMembers(e, keys)
		}
	}
	return nil
}

// addMembers adds an entry for each key, or e itself if there are none.
func (t *entryReader) addMembers(e history.RosterEntry, keys []string) {
	if len(keys) == 0 {
		t.file.Entries = append(t.file.Entries, e)
	}
	for _, key := range keys {
		member := e
		switch {
		case strings.Contains(key, "@"):
			member.Member = key
		case customerID.MatchString(key):
			member.Everyone = true
		default:
			member.MemberID = key
		}
		t.file.Entries = append(t.file.Entries, member)
	}
}
