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

// ErrBadDecision means that a review holds a decision that is neither keep nor remove.
var ErrBadDecision = errors.New("write keep or remove, or leave it empty")

// notMembers are those whom a Google Groups export lists although they are not in the group.
var notMembers = []string{"invited", "banned", "pending", "requested"}

// tableReader turns the rows of one sheet or CSV file into entries.
type tableReader struct {
	header
	roster  *history.Roster
	columns *columns
	// A file of one group has no column for it. group is the user's word on which it is, and title the file's.
	group, title string
}

// titleForm is the first line of what Google Groups exports.
var titleForm = regexp.MustCompile(`(?i)^members for group\s+(.*[^,\s])`)

// readTitle reports whether the row is such a line. The group's name can hold commas.
func (t *tableReader) readTitle(cells []string) bool {
	found := titleForm.FindStringSubmatch(strings.Join(cells, ", "))
	if found != nil {
		t.title = strings.Trim(found[1], `"`)
	}
	return found != nil
}

func (t *tableReader) readHeader(cells []string) (_ bool, err error) {
	if t.readTitle(cells) {
		return false, nil
	}
	if t.columns, err = columnsOf(cells, t.group+t.title != ""); t.columns == nil || err != nil {
		return false, err
	}
	t.roster.IsRecursive = t.columns.level >= 0 && t.columns.subgroup >= 0
	t.roster.IsReview = t.columns.decision >= 0
	// GAM prints only the roles that it is asked for, each with a count.
	if slices.ContainsFunc(slices.Collect(maps.Values(t.columns.countByRole)),
		func(column int) bool { return column >= 0 }) {
		t.roster.Roles = slices.Collect(maps.Keys(t.columns.membersByRole))
	}
	return true, nil
}

func (t *tableReader) addRow(at history.Place, r row) (err error) {
	c := t.columns
	e := history.RosterEntry{Place: at, GroupID: r.cell(c.groupID)}
	group := r.cell(c.group)
	if c.group < 0 && c.groupID < 0 {
		if t.group == "" && t.readTitle(r) {
			return nil // another group's export, pasted below
		}
		group = cmp.Or(t.group, t.title)
	}
	if e.Group, err = readGroup(group); err != nil {
		return err
	}
	if e.Group == "" && e.GroupID == "" {
		return errors.New("the row names no group. Write the group on every row; unmerge merged cells")
	}
	if len(c.membersByRole) > 0 {
		return t.addByRole(e, r)
	}
	if r.cell(c.via) != "" {
		return nil // an indirect member, from `members --effective`
	}
	role := cmp.Or(r.cell(c.role), r.cell(c.standing))
	if c.standing >= 0 && slices.Contains(notMembers, strings.ToLower(role)) {
		t.addMembers(e, nil)
		return nil
	}
	if e.Role, err = readRole(role); err != nil {
		return err
	}
	if level, _ := strconv.ParseFloat(r.cell(c.level), 64); t.roster.IsRecursive && level > 0 {
		e.IsIndirect, e.Role = true, "" // the role is that in the nested group
	}
	if c.reviewer >= 0 {
		e.Reviewer = new(r.cell(c.reviewer))
	}
	e.Decision = history.Decision(strings.ToLower(r.cell(c.decision)))
	if e.Decision != "" && e.Decision != history.Keep && e.Decision != history.Remove {
		return fmt.Errorf("the decision %q is not understood: %w", r.cell(c.decision), ErrBadDecision)
	}
	keys, err := readMembers(r.cell(c.member))
	id := r.cell(c.memberID)
	switch {
	case strings.EqualFold(r.cell(c.kind), schema.TypeCustomer):
		e.Everyone, e.MemberID, keys = true, id, nil
	case err != nil:
		return err
	case len(keys) == 0:
		if keys, err = readMembers(id); err != nil {
			return err
		}
	case len(keys) == 1:
		e.MemberID = id
	}
	t.addMembers(e, keys)
	return nil
}

func (t *tableReader) addByRole(e history.RosterEntry, r row) error {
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
		if e.Role = role; len(keys) > 0 {
			t.addMembers(e, keys)
		}
	}
	return nil
}

// addMembers adds an entry for each key, or e itself if there are none.
func (t *tableReader) addMembers(e history.RosterEntry, keys []string) {
	if len(keys) == 0 {
		t.roster.Entries = append(t.roster.Entries, e)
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
		t.roster.Entries = append(t.roster.Entries, member)
	}
}
