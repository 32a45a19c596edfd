package roster

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/groupsnap/groupsnap/schema"
)

// ErrBadDecision means that a review holds a decision that is neither keep nor remove.
var ErrBadDecision = errors.New("write keep or remove, or leave it empty")

const (
	keep   = "keep"
	remove = "remove"
)

// tableReader turns the rows of one sheet or CSV file into entries.
type tableReader struct {
	roster    *Roster
	columns   *columns // nil until the header is found
	titleRows int
}

func (t *tableReader) end() error {
	if t.columns == nil {
		return errNoHeader
	}
	return nil
}

func (t *tableReader) add(at place, cells []string) (err error) {
	for i := range cells {
		cells[i] = cleanCell(cells[i])
	}
	switch {
	case t.columns == nil:
		err = t.findHeader(cells)
	case !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" }):
	case !slices.ContainsFunc(cells, func(cell string) bool { return strings.Contains(cell, "@") }) && slices.Equal(foldHeader(cells), t.columns.names):
		// two files pasted together
	case len(cells) > len(t.columns.names) && at.sheet == "" && strings.Join(cells[len(t.columns.names):], "") != "":
		err = errors.New("there are more cells than the header has columns. Put quotes around a cell that holds the delimiter")
	default:
		err = t.addRow(at, row(cells))
	}
	if err != nil && !errors.Is(err, errNoHeader) {
		return fmt.Errorf("%s: %w", at, err)
	}
	return err
}

func (t *tableReader) findHeader(cells []string) (err error) {
	if t.columns, err = readHeader(cells); t.columns == nil {
		if t.titleRows++; t.titleRows >= maxTitleRows {
			return errNoHeader
		}
		return err
	}
	t.roster.isReview = t.columns.decision >= 0
	// GAM prints only the roles that it is asked for, each with a count.
	if slices.ContainsFunc(slices.Collect(maps.Values(t.columns.countByRole)), func(column int) bool { return column >= 0 }) {
		t.roster.roles = slices.Collect(maps.Keys(t.columns.membersByRole))
	}
	return nil
}

type row []string

func (r row) cell(column int) string {
	if column < 0 || column >= len(r) {
		return ""
	}
	return r[column]
}

func (t *tableReader) addRow(at place, r row) (err error) {
	c := t.columns
	e := entry{place: at, groupID: r.cell(c.groupID)}
	if e.group, err = readGroup(r.cell(c.group)); err != nil {
		return err
	}
	if e.group == "" && e.groupID == "" {
		return errors.New("the row names no group. Write the group on every row; unmerge merged cells")
	}
	if len(c.membersByRole) > 0 {
		return t.addByRole(e, r)
	}
	if r.cell(c.via) != "" {
		return nil // an indirect member, from `members --effective`
	}
	if e.role, err = readRole(r.cell(c.role)); err != nil {
		return err
	}
	if e.decision = strings.ToLower(r.cell(c.decision)); e.decision != "" && e.decision != keep && e.decision != remove {
		return fmt.Errorf("the decision %q is not understood: %w", r.cell(c.decision), ErrBadDecision)
	}
	keys, err := readMembers(r.cell(c.member))
	id := r.cell(c.memberID)
	switch {
	case strings.EqualFold(r.cell(c.kind), schema.TypeCustomer):
		e.everyone, keys = true, nil
	case err != nil:
		return err
	case len(keys) == 0:
		if keys, err = readMembers(id); err != nil {
			return err
		}
	case len(keys) == 1:
		e.memberID = id
	}
	t.addMembers(e, keys)
	return nil
}

func (t *tableReader) addByRole(e entry, r row) error {
	t.addMembers(e, nil)
	for _, role := range slices.Sorted(maps.Keys(t.columns.membersByRole)) {
		keys, err := readMembers(r.cell(t.columns.membersByRole[role]))
		if err != nil {
			return err
		}
		if count, err := strconv.Atoi(r.cell(t.columns.countByRole[role])); err == nil && count != len(keys) {
			return fmt.Errorf("%s has %d addresses in the role %s, but its count says %d. A spreadsheet may have cut the cell short: "+
				"use the file as GAM wrote it, or correct the count", cmp.Or(e.group, e.groupID), len(keys), role, count)
		}
		if e.role = role; len(keys) > 0 {
			t.addMembers(e, keys)
		}
	}
	return nil
}

// addMembers adds an entry for each key, or e itself if there are none.
func (t *tableReader) addMembers(e entry, keys []string) {
	if len(keys) == 0 {
		t.roster.entries = append(t.roster.entries, e)
	}
	for _, key := range keys {
		member := e
		switch {
		case strings.Contains(key, "@"):
			member.member = key
		case customerID.MatchString(key):
			member.everyone = true
		default:
			member.memberID = key
		}
		t.roster.entries = append(t.roster.entries, member)
	}
}
