package report_test

import (
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/xuri/excelize/v2"

	"github.com/groupsnap/groupsnap/export/report"
)

func wantEqual[T any](t testing.TB, got, want T) {
	t.Helper()
	if d := cmp.Diff(want, got); d != "" {
		t.Errorf("(-want +got):\n%s", d)
	}
}

func checkWorkbook(t *testing.T, path string) {
	book, err := excelize.OpenFile(path)
	check(t, err)
	defer book.Close()
	wantEqual(t, book.GetSheetList(), []string{"Summary", "Members", "Groups", "Changes", "Findings", "Evidence", "Access"})
	for place, want := range map[string]string{"Groups B2": hostileName, "Groups B3": "=1+1", "Groups L2": "01", "Members L4": longID, "Changes D2": "guest@partner.example",
		"Members M5": "ida@example.com", "Access B3": "guest@partner.example", "Access E3": "beta@example.com"} {
		sheet, cell, _ := strings.Cut(place, " ")
		value, _ := book.GetCellValue(sheet, cell)
		formula, _ := book.GetCellFormula(sheet, cell)
		kind, _ := book.GetCellType(sheet, cell)
		if value != want || formula != "" || kind != excelize.CellTypeInlineString && kind != excelize.CellTypeSharedString {
			t.Errorf("%s is %q (type %d, formula %q); want the text %q", place, value, kind, formula, want)
		}
	}
	lists, _ := book.GetDataValidations("Members")
	if len(lists) != 1 || lists[0].Sqref != "G2:G5" || !strings.Contains(lists[0].Formula1, "keep,remove") {
		t.Errorf("got the drop-downs %+v", lists)
	}
	if !slices.ContainsFunc(book.GetDefinedName(), func(n excelize.DefinedName) bool {
		return n.Scope == "Members" && strings.HasSuffix(n.RefersTo, "$A$1:$T$5")
	}) {
		t.Errorf("Members has no filter: %+v", book.GetDefinedName())
	}
}

func TestWorkbook(t *testing.T) {
	path := save(t, "review.xlsx", gather(t, smallHistory(t)), report.WriteWorkbook)
	checkWorkbook(t, path)
	book, err := excelize.OpenFile(path)
	check(t, err)
	defer book.Close()
	for _, sheet := range book.GetSheetList() {
		if panes, _ := book.GetPanes(sheet); !panes.Freeze || panes.YSplit != 1 {
			t.Errorf("the header of %s is not frozen", sheet)
		}
	}
}

func TestPastTheRowLimitNoRowIsDropped(t *testing.T) {
	h := smallHistory(t)
	path := save(t, "review.xlsx", gather(t, h), func(w io.Writer, r *report.Report) error { return report.WriteWorkbookInSheetsOf(w, r, 3) })
	book, err := excelize.OpenFile(path)
	check(t, err)
	defer book.Close()
	first, _ := book.GetRows("Members")
	second, _ := book.GetRows("Members 2")
	wantEqual(t, []int{len(first), len(second)}, []int{4, 2})
}
