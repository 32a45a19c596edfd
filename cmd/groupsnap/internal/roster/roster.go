// Package roster reads lists as people really save them: approved members, reviews and
// leavers.
package roster

import (
	"errors"
	"fmt"
	"slices"

	"github.com/groupsnap/groupsnap/export/history"
)

// Read reads a CSV file or an .xlsx workbook, whatever its name ends in. If group
// is not empty, it is the group of a file that has no column for it.
func Read(path, group string) (*history.Roster, error) {
	content, err := readLimited(path)
	if err != nil {
		return nil, err
	}
	r, err := parse(content, group)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	r.Name = path
	return r, nil
}

// parse joins the sheets of a workbook. In a review, only the review's sheets count.
func parse(content []byte, group string) (*history.Roster, error) {
	sheets, err := readTables(content, func(bool) *tableReader { return &tableReader{roster: &history.Roster{}, group: group} })
	if err != nil {
		return nil, err
	}
	lists, reviews := &history.Roster{}, &history.Roster{IsReview: true}
	for _, sheet := range sheets {
		switch r := sheet.table.roster; {
		case r.IsReview && sheet.err != nil:
			return nil, sheet.err
		case r.IsReview:
			reviews.Entries = append(reviews.Entries, r.Entries...)
		default:
			lists.Entries, lists.Roles, err = append(lists.Entries, r.Entries...), r.Roles, errors.Join(err, sheet.err)
			lists.IsRecursive = lists.IsRecursive || r.IsRecursive
		}
	}
	switch {
	case len(reviews.Entries) > 0:
		return reviews, nil
	case err == nil && len(lists.Entries) == 0:
		return nil, errors.New("there are no rows under the header, so there is nothing to compare")
	}
	return lists, err
}

// HasDecisions reports whether a roster is a review in which someone has decided anything.
func HasDecisions(r *history.Roster) bool {
	return slices.ContainsFunc(r.Entries, func(e history.RosterEntry) bool { return e.Decision != "" })
}
