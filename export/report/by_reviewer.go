package report

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

// ReviewerWorkbook is one reviewer's part of an access review. It holds nothing of the others' rows.
type ReviewerWorkbook struct {
	// Reviewer is empty for the rows that have no suggested reviewer.
	Reviewer string
	// File is a name that is safe on any system, and that no other reviewer's workbook has.
	File string
	// Rows is the number of memberships in it.
	Rows int

	report  *Report
	members []schema.Member
	columns []column[schema.Member]
	scope   []fact
}

// ByReviewer splits the report's members by their suggested reviewer, in order of address. Those with none come last.
func ByReviewer(r *Report) []ReviewerWorkbook {
	reviewerOf := r.reviewers()
	members := map[string][]schema.Member{}
	for _, m := range r.members {
		reviewer := reviewerOf(m)
		members[reviewer] = append(members[reviewer], m)
	}
	reviewers := slices.Sorted(maps.Keys(members))
	if len(members[""]) > 0 {
		reviewers = append(reviewers[1:], "")
	}
	columns := slices.Concat(memberColumns, r.reviewColumns())
	scope := r.scopeInCodes()
	workbooks := make([]ReviewerWorkbook, len(reviewers))
	for i, reviewer := range reviewers {
		workbooks[i] = ReviewerWorkbook{
			Reviewer: reviewer, File: fileNameOf(reviewer), Rows: len(members[reviewer]),
			report: r, members: members[reviewer], columns: columns, scope: scope,
		}
	}
	return workbooks
}

// Write writes the workbook as .xlsx.
func (w ReviewerWorkbook) Write(out io.Writer) error {
	b, err := newBook(excelize.TotalRows - 1)
	if err != nil {
		return err
	}
	defer b.close()
	err = errors.Join(
		addSheets(b, "Summary", whatToDo, factColumns),
		addSheets(b, "Members", w.members, w.columns),
		addSheets(b, "Evidence", w.evidence(), factColumns),
	)
	if err != nil {
		return err
	}
	return b.write(out)
}

var whatToDo = []fact{
	{Label: "To review", Value: "On the Members sheet, choose keep or remove in each row, and add your address and the date."},
	{Label: "To finish", Value: "Save this workbook with all its rows and sheets, and send it back."},
}

// evidence is read back by `groupsnap compare`, which knows each row by its label.
func (w ReviewerWorkbook) evidence() []fact {
	s := w.report.period.To
	reviewer := fact{Label: "Suggested reviewer", Value: w.Reviewer}
	if w.Reviewer == "" {
		reviewer.Remark = "These rows have none."
	}
	return append([]fact{
		reviewer,
		{Label: "Rows to review", Value: strconv.Itoa(w.Rows)},
		{Label: "State shown", Value: fmt.Sprintf("snapshot %d, taken %s", s.Number, history.FormatTime(s.StartedAt))},
		{Label: "To verify", Value: "groupsnap verify --expect " + s.SHA256},
	}, w.scope...)
}

// scopeInCodes lets any one workbook say which groups the whole review covers, without naming them.
// It is empty if the review covers all.
func (r *Report) scopeInCodes() []fact {
	const codesPerCell = 100
	if r.scope == nil {
		return nil
	}
	s := r.period.To
	codes := make([]string, len(r.groups))
	for i, group := range r.groups {
		codes[i] = history.GroupCode(s.SHA256, group.GroupID)
	}
	slices.Sort(codes)
	facts := []fact{{Label: "Groups covered", Value: "The review covers only some groups. The codes below tell groupsnap which."}}
	for part := range slices.Chunk(codes, codesPerCell) {
		facts = append(facts, fact{Label: "Group codes", Value: strings.Join(part, " ")})
	}
	return facts
}

var (
	// unsafeInName also matches a start that would hide a file, or make its name a flag or a formula.
	unsafeInName = regexp.MustCompile(`^[^a-z0-9]|[^a-z0-9@._+-]`)
	// windowsDevice matches the names that Windows keeps for itself, whatever follows the dot.
	windowsDevice = regexp.MustCompile(`^(con|prn|aux|nul|com\d|lpt\d)\.`)
)

// fileNameOf names a workbook by the address. If that has to be changed, a hash of it keeps the name apart from all others.
func fileNameOf(reviewer string) string {
	const longest = 100
	if reviewer == "" {
		return "unassigned.xlsx"
	}
	name := unsafeInName.ReplaceAllString(strings.ToLower(reviewer), "_")
	name = name[:min(len(name), longest)]
	if windowsDevice.MatchString(name) {
		name = "_" + name
	}
	if name == reviewer && strings.Contains(name, "@") {
		return name + ".xlsx"
	}
	sum := sha256.Sum256([]byte(reviewer))
	return fmt.Sprintf("%s~%x.xlsx", name, sum[:6])
}
