package roster

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/groupsnap/groupsnap/export/history"
)

var (
	// ownSheet matches the sheets of groupsnap's workbook that are not for the reviewer.
	ownSheet     = regexp.MustCompile(`^(Summary|Groups|Changes|Findings|Evidence|Access|Grants)( \d+)?$`)
	expectedHash = regexp.MustCompile(`--expect ([0-9a-f]{64})\b`)
	// ownTitles are the columns of groupsnap's lists of members that only inform.
	ownTitles = strings.Fields(`snapshot snapshot_time status external review_date read_at suggested_reviewer grants
		account_state last_sign_in has_2sv is_admin org_unit reports_to`)
)

// origin is what groupsnap's own workbook says of itself. It is zero for any other file.
type origin struct {
	manifestSHA256 string
	// groupIDs and groupCodes are both nil if it covers all groups.
	groupIDs []string
	// reviewer is nil unless the workbook is one reviewer's. It was then made with rows, and has groupCodes for groupIDs.
	reviewer   *string
	rows       int
	groupCodes []string
}

func originOf(sheets []sheet) (o origin, err error) {
	isScoped := false
	for _, s := range sheets {
		if s.name != "Evidence" {
			continue
		}
		for r, err := range s.splits[0] {
			if err != nil {
				return o, err
			}
			found := expectedHash.FindStringSubmatch(r.cell(1))
			item := r.cell(0)
			switch {
			case item == "To verify" && found != nil:
				o.manifestSHA256 = found[1]
			case item == "Groups covered":
				isScoped = true
			case item == "Group codes":
				o.groupCodes = append(o.groupCodes, strings.Fields(r.cell(1))...)
			case item == "Suggested reviewer":
				o.reviewer = new(r.cell(1))
			case item == "Rows to review":
				o.rows, _ = strconv.Atoi(r.cell(1)) // no workbook is made with 0, so that is never a pass
			}
		}
	}
	if o.manifestSHA256 == "" {
		return origin{}, nil
	}
	if !isScoped || len(o.groupCodes) > 0 {
		return o, nil
	}
	o.groupIDs, err = groupIDsIn(sheets)
	if err == nil && len(o.groupIDs) == 0 {
		err = errors.New("the workbook covers only some groups, and no longer says which. " +
			"Put back its Groups sheet, with the column group_id, or the group codes of its Evidence sheet")
	}
	return o, err
}

// describe puts what the workbook says of itself into its roster.
func (o origin) describe(roster *history.Roster) {
	roster.ManifestSHA256 = o.manifestSHA256
	roster.GroupIDs = o.groupIDs
	if o.reviewer == nil {
		return
	}
	roster.ByReviewer = &history.ByReviewer{Returned: map[string]int{*o.reviewer: o.rows}, IsPart: true, GroupCodes: o.groupCodes}
	for i := range roster.Entries {
		roster.Entries[i].SuggestedReviewer = *o.reviewer
	}
}

func groupIDsIn(sheets []sheet) (ids []string, err error) {
	for _, s := range sheets {
		if !ownSheet.MatchString(s.name) || !strings.HasPrefix(s.name, "Groups") {
			continue
		}
		column := none
		for r, err := range s.splits[0] {
			switch {
			case err != nil:
				return nil, err
			case column == none:
				column = first(newHeader(r, Columns{}).find("", "groupid"))
			case r.cell(column) != "":
				ids = append(ids, r.cell(column))
			}
		}
	}
	return ids, nil
}

// isBackground is true for a sheet of groupsnap's own workbook that nobody has given a column of decisions.
func isBackground(s sheet, given Columns) bool {
	if !ownSheet.MatchString(s.name) {
		return false
	}
	for r, err := range s.splits[0] {
		if err != nil {
			return false // so that reading it reports the error
		}
		h := newHeader(r, given)
		return len(h.chosen(decisionColumn)) == 0 && !slices.ContainsFunc(h.names, decisionTitle.MatchString)
	}
	return true
}

func (t *table) isOwnList() bool {
	return slices.Contains(t.names, "readat") && slices.Contains(t.names, "groupid")
}

// withoutOwnColumns drops the columns that groupsnap wrote itself, if the table is one of its lists.
func (t *table) withoutOwnColumns(columns []int) []int {
	if !t.isOwnList() {
		return columns
	}
	return slices.DeleteFunc(columns, func(column int) bool { return slices.Contains(ownTitles, t.cell(column)) })
}
