// Package roster reads lists as people really save them: approved members, reviews and
// leavers. It compares the first two with a snapshot.
package roster

import (
	"errors"
	"fmt"
	"slices"
)

// Roster is an approved list, or a review that someone has filled in.
type Roster struct {
	name     string
	entries  []entry
	isReview bool
	// isRecursive means that the file lists the people in nested groups, and not those groups.
	isRecursive bool
	// roles, if not nil, are the only roles that the file lists.
	roles []string
}

// entry is one member of one group or, with no member, a group that the file names.
type entry struct {
	place
	group, groupID   string
	member, memberID string
	everyone         bool // the whole organisation
	role             string
	isIndirect       bool
	decision         string
	reviewer         *string // nil if the file has no such column
}

// Read reads a CSV file or an .xlsx workbook, whatever its name ends in. If group
// is not empty, it is the group of a file that has no column for it.
func Read(path, group string) (*Roster, error) {
	content, err := readLimited(path)
	if err != nil {
		return nil, err
	}
	r, err := parse(content, group)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	r.name = path
	return r, nil
}

// parse joins the sheets of a workbook. In a review, only the review's sheets count.
func parse(content []byte, group string) (*Roster, error) {
	sheets, err := readTables(content, func(bool) *tableReader { return &tableReader{roster: &Roster{}, group: group} })
	if err != nil {
		return nil, err
	}
	lists, reviews := &Roster{}, &Roster{isReview: true}
	for _, sheet := range sheets {
		switch r := sheet.table.roster; {
		case r.isReview && sheet.err != nil:
			return nil, sheet.err
		case r.isReview:
			reviews.entries = append(reviews.entries, r.entries...)
		default:
			lists.entries, lists.roles, err = append(lists.entries, r.entries...), r.roles, errors.Join(err, sheet.err)
			lists.isRecursive = lists.isRecursive || r.isRecursive
		}
	}
	switch {
	case len(reviews.entries) > 0:
		return reviews, nil
	case err == nil && len(lists.entries) == 0:
		return nil, errors.New("there are no rows under the header, so there is nothing to compare")
	}
	return lists, err
}

// HasDecisions reports whether the roster is a review in which someone has decided anything.
func (r *Roster) HasDecisions() bool {
	return slices.ContainsFunc(r.entries, func(e entry) bool { return e.decision != "" })
}
