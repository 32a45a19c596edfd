package report

import (
	"errors"
	"io"
	"slices"
	"strconv"

	"github.com/xuri/excelize/v2"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

// WriteWorkbook writes the report as an access review.
func WriteWorkbook(out io.Writer, r *Report) error {
	return writeWorkbook(out, r, excelize.TotalRows-1)
}

func writeWorkbook(out io.Writer, r *Report, rowsPerSheet int) error {
	b, err := newBook(rowsPerSheet)
	if err != nil {
		return err
	}
	defer b.close()
	stretches := 0
	if r.access != nil {
		r.access.taking.Lock()
		defer r.access.taking.Unlock()
		for range r.access.rows {
			stretches++
		}
	}
	fix := fixes()
	err = errors.Join(
		addSheets(b, "Summary", r.summaryFacts(len(r.members) > rowsPerSheet, stretches), factColumns),
		addSheets(b, "Members", r.members, slices.Concat(memberColumns, r.reviewColumns())),
		addSheets(b, "Groups", r.groups, append(slices.Clip(groupColumns),
			text("grants", 60, func(g schema.Group) string { return r.grantsCell(g.GroupID) }))),
		addSheets(b, "Changes", r.changes, append(slices.Clip(changeColumns),
			text("in_period", 12, func(c schema.Change) string {
				if r.period.Surely(c) {
					return string(history.Certain)
				}
				return string(history.Possible)
			}))),
		addSheets(b, "Findings", r.findings, append(findingColumns, text("fix", 60, func(f schema.Finding) string {
			return fix[f.Rule]
		}))),
		addSheets(b, "Evidence", r.evidenceFacts(), factColumns),
	)
	if r.access != nil {
		err = errors.Join(err, streamSheets(b, "Access", r.access.rows, stretches, accessColumns))
	}
	if r.searched != "" {
		err = errors.Join(err, addSheets(b, "Grants", r.grants, grantColumns))
	}
	if err != nil {
		return err
	}
	return b.write(out)
}

func (r *Report) summaryFacts(split bool, stretches int) []fact {
	facts := append([]fact{{Label: "Access review", Value: "Groups of " + r.tenant(), Remark: r.covers()}},
		r.headline()...)
	if unread := len(r.unread()); unread > 0 {
		facts = append(facts, fact{"Could not be read", number(unread),
			"The Evidence sheet lists each. Those groups' members may be missing or out of date."})
	}
	if split {
		facts = append(facts,
			fact{Label: "More sheets", Value: "The members do not fit one sheet. They go on in Members 2 and so on."})
	}
	if r.access != nil {
		facts = append(facts, fact{"Stretches of access", number(stretches),
			"The Access sheet lists everyone who had access in the period. Draw samples from it."})
	}
	if r.searched != "" {
		facts = append(facts, fact{"Grants", number(len(r.grants)), r.searched})
	}
	return append(facts,
		fact{Label: "To review",
			Value: "On the Members sheet, choose keep or remove in each row, and add your address and the date. " +
				"Filter by suggested_reviewer to find your rows. Leave your own row to someone else."},
		fact{Label: "To follow up", Value: "Once the removals are made, take a snapshot and run: groupsnap compare FILE"})
}

func (r *Report) evidenceFacts() []fact {
	facts := append(r.evidence(), fact{Label: "To verify", Value: r.verifyCommand()})
	add := func(label string, lines []string) {
		if len(lines) == 0 {
			lines = []string{"none"}
		}
		for _, line := range lines {
			facts = append(facts, fact{Label: label, Value: line})
		}
	}
	missed := r.runs.missed()
	if doubt := r.runs.doubt(); doubt != "" {
		missed = []string{doubt}
	}
	add("Missed runs", missed)
	add("Could not be read", r.unread())
	for _, file := range r.period.To.Files {
		line := fact{Label: file.Name, Value: file.SHA256}
		if r.scope == nil {
			line.Remark = "rows: " + number(file.Rows)
		}
		facts = append(facts, line)
	}
	for _, s := range r.trend {
		facts = append(facts, fact{"Snapshot " + strconv.Itoa(s.Number),
			s.SHA256, history.FormatTime(s.StartedAt) + ", " + completeness(s)})
	}
	return facts
}
