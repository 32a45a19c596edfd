package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// damagedFile is a correct file with one failing row, to which people then do things.
type damagedFile struct {
	*rand.Rand
	sheets []userSheet
	main   int // the sheet with the rows
	// address, group and verdict are columns. The verdict is the decision or the leaving date.
	address, group, verdict int
	// failing shares its cells with the row that fails, wherever that is moved.
	failing []string
	// traces are the words of which a clean pass must have one.
	traces []string
}

func (f *damagedFile) rows() [][]string { return f.sheets[f.main].rows }

func (f *damagedFile) isFailing(row []string) bool { return &row[0] == &f.failing[0] }

// anyRow is the failing one half of the time.
func (f *damagedFile) anyRow() []string {
	if f.IntN(2) == 0 || len(f.rows()) == 1 {
		return f.failing
	}
	return f.rows()[1+f.IntN(len(f.rows())-1)]
}

func (f *damagedFile) deleteRow(row []string) {
	f.sheets[f.main].rows = slices.DeleteFunc(f.rows(), func(other []string) bool { return &other[0] == &row[0] })
}

func (f *damagedFile) misspell(column int) {
	row := f.anyRow()
	i := f.IntN(len(row[column]))
	row[column] = row[column][:i] + "q" + row[column][i+1:]
}

func (f *damagedFile) retitle() {
	titles := []string{"Action", "Result", "Spalte", "Info", "Status", "Date", "Name", "Notes", "OK?", ""}
	column := []int{f.address, f.verdict, f.IntN(len(f.rows()[0]))}[f.IntN(3)]
	title := titles[f.IntN(len(titles))]
	f.rows()[0][column] = title
	switch {
	case column != f.verdict:
	case title == "":
		f.traces = append(f.traces, "(no title)")
	default:
		f.traces = append(f.traces, fmt.Sprintf("%q", title))
	}
}

func (f *damagedFile) blankVerdict() {
	row := f.anyRow()
	row[f.verdict] = ""
	if f.isFailing(row) {
		f.traces = append(f.traces, "with no leaving date")
	}
}

// moveRows cuts the sheet in two, and may forget to copy the header.
func (f *damagedFile) moveRows() {
	cut := 1 + f.IntN(len(f.rows()))
	moved := userSheet{name: fmt.Sprint("More ", len(f.sheets)), rows: slices.Clone(f.rows()[cut:])}
	if slices.ContainsFunc(moved.rows, f.isFailing) {
		f.traces = append(f.traces, fmt.Sprintf("Did not read the sheet %q", moved.name), "above the header")
	}
	if f.IntN(2) == 0 {
		moved.rows = slices.Insert(moved.rows, 0, slices.Clone(f.rows()[0]))
	}
	f.sheets[f.main].rows = f.rows()[:cut]
	f.sheets = append(f.sheets, moved)
}

func (f *damagedFile) damage(isReview bool) {
	switch f.IntN(6) {
	case 0:
		row := f.anyRow()
		if f.isFailing(row) && !isReview {
			return // nothing can show that an HR file had another row
		}
		if f.isFailing(row) {
			f.traces = append(f.traces, "leaves out")
		}
		f.deleteRow(row)
	case 1:
		f.misspell(f.address)
	case 2:
		f.misspell(f.group)
	case 3:
		f.retitle()
	case 4:
		f.blankVerdict()
	case 5:
		f.moveRows()
	}
}

func TestFilesNoDamageTurnsAFailureIntoASilentPass(t *testing.T) {
	w := newFilesOffice(t)
	own := w.filledReview("ana")
	hr := []string{"bo@example.com,Bo,2026-03-10,Terminated", "ana@example.com,Ana,2026-03-10,Terminated", "jon@example.com,Jon,,Active"}
	withStatus := sheetOf("HR", append([]string{"Work Email,Name,Termination Date,Status"}, hr...)...)
	withoutStatus := userSheet{name: "HR"}
	for _, row := range withStatus.rows {
		withoutStatus.rows = append(withoutStatus.rows, row[:3])
	}
	typed := sheetOf("Review", "Group,Member,Decision", "finance@example.com,jon@example.com,keep",
		"finance@example.com,ana@example.com,remove", "sales@example.com,bo@example.com,remove",
		"sales@example.com,mia@example.com,keep")
	for name, correct := range map[string]damagedFile{
		"HR file":                {sheets: []userSheet{withStatus}, group: 1, verdict: 2},
		"HR file with no status": {sheets: []userSheet{withoutStatus}, group: 1, verdict: 2},
		"typed review":           {sheets: []userSheet{typed}, address: 1, verdict: 2},
		"our review":             {sheets: own, main: 1, address: 1, verdict: reviewDecision},
	} {
		isReview := strings.HasSuffix(name, "review")
		test := func(f *damagedFile) whoAnswer {
			if isReview {
				return w.run("compare", w.workbookOf(f.sheets...))
			}
			return w.run("leavers", w.workbookOf(f.sheets...), "--fail-on", "unknown")
		}
		test(&correct).wantStatus(exitFound)
		const triesPerSeed = 5
		for seed := range uint64(*companySeeds * triesPerSeed) {
			f := correct.copyFor(seed)
			for range 1 + f.IntN(3) {
				f.damage(isReview)
			}
			answer := test(f)
			isTold := slices.ContainsFunc(f.traces, func(trace string) bool { return strings.Contains(answer.stderr, trace) })
			if answer.status == exitDone && !isTold {
				t.Errorf("%s, try %d, passed without any of %q:\n%q\n%s%s", name, seed, f.traces, f.sheets, answer.stderr, answer.stdout)
			}
		}
	}
}

func (f *damagedFile) copyFor(seed uint64) *damagedFile {
	copied := *f
	copied.Rand = rand.New(rand.NewPCG(seed, 0))
	copied.sheets = slices.Clone(f.sheets)
	copied.sheets[f.main].rows = nil
	for _, row := range f.rows() {
		row = slices.Clone(row)
		copied.sheets[f.main].rows = append(copied.rows(), row)
		if row[f.address] == "ana@example.com" {
			copied.failing = row
		}
	}
	return &copied
}
