package roster

import (
	"regexp"
	"slices"
	"strings"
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
	groupIDs       []string
}

func originOf(sheets []sheet) (o origin, err error) {
	for _, s := range sheets {
		if s.name != "Evidence" {
			continue
		}
		for r, err := range s.readings[0] {
			if err != nil {
				return o, err
			}
			if found := expectedHash.FindStringSubmatch(r.cell(1)); found != nil && r.cell(0) == "To verify" {
				o.manifestSHA256 = found[1]
			}
		}
	}
	if o.manifestSHA256 != "" {
		o.groupIDs, err = groupIDsIn(sheets)
	}
	return o, err
}

func groupIDsIn(sheets []sheet) (ids []string, err error) {
	for _, s := range sheets {
		if !ownSheet.MatchString(s.name) || !strings.HasPrefix(s.name, "Groups") {
			continue
		}
		column := none
		for r, err := range s.readings[0] {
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
	for r, err := range s.readings[0] {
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
