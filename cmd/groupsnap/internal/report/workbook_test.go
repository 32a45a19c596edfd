package report

import (
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/xuri/excelize/v2"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/history"
	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/roster"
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
	wantEqual(t, book.GetSheetList(), []string{"Summary", "Members", "Groups", "Changes", "Findings", "Evidence"})
	for place, want := range map[string]string{"Groups B2": hostileName, "Groups B3": "=1+1", "Groups L2": "01", "Members L4": longID, "Changes D2": "guest@partner.example"} {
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
		return n.Scope == "Members" && strings.HasSuffix(n.RefersTo, "$A$1:$L$5")
	}) {
		t.Errorf("Members has no filter: %+v", book.GetDefinedName())
	}
}

func followUp(t *testing.T, h *history.History, path string) (lines []string) {
	review, err := roster.Read(path)
	check(t, err)
	s, _ := h.Latest(t.Context())
	differences, err := review.Compare(t.Context(), h, s)
	check(t, err)
	for _, d := range differences {
		lines = append(lines, d.Kind+" "+d.MemberEmail)
	}
	return lines
}

func TestWorkbook(t *testing.T) {
	path := save(t, "review.xlsx", gather(t, smallHistory(t)), WriteWorkbook)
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
	path := save(t, "review.xlsx", gather(t, h), func(w io.Writer, r *Report) error { return writeWorkbook(w, r, 3) })
	book, err := excelize.OpenFile(path)
	check(t, err)
	defer book.Close()
	second, _ := book.GetRows("Members 2")
	wantEqual(t, []int{len(second), len(followUp(t, h, path))}, []int{2, 4})
}

const fillInMacro = `<?xml version="1.0" encoding="UTF-8"?>
<script:module xmlns:script="http://openoffice.org/2000/script" script:name="Module1" script:language="StarBasic">
Sub Fill
  Dim hidden(0) As New com.sun.star.beans.PropertyValue, asExcel(0) As New com.sun.star.beans.PropertyValue
  hidden(0).Name = "Hidden" : hidden(0).Value = True
  asExcel(0).Name = "FilterName" : asExcel(0).Value = "Calc MS Excel 2007 XML"
  book = StarDesktop.loadComponentFromURL(ConvertToURL(Environ("BLANK")), "_blank", 0, hidden())
  sheet = book.Sheets.getByName("Members")
  sheet.getCellRangeByName("G2").String = "keep"
  sheet.getCellRangeByName("G3").String = "remove"
  sheet.getCellRangeByName("H3").String = "Ida"
  sheet.getCellRangeByName("I3").Value = 46112
  sheet.getCellRangeByName("G4").String = "keep"
  book.storeToURL(ConvertToURL(Environ("FILLED")), asExcel())
  book.close(True)
End Sub
</script:module>`

func TestWorkbookFilledInWithLibreOffice(t *testing.T) {
	t.Parallel()
	office, h, profile := program(t, "soffice"), smallHistory(t), t.TempDir()
	blank, filled := save(t, "review.xlsx", gather(t, h), WriteWorkbook), filepath.Join(t.TempDir(), "filled.xlsx")
	run := func(arg string) {
		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
		defer cancel()
		cmd := exec.CommandContext(ctx, office, "--headless", "-env:UserInstallation=file://"+profile, arg)
		cmd.Env = append(os.Environ(), "BLANK="+blank, "FILLED="+filled)
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
	}
	run("--terminate_after_init")
	check(t, os.WriteFile(profile+"/user/basic/Standard/Module1.xba", []byte(fillInMacro), 0o600))
	run("macro:///Standard.Module1.Fill")
	checkWorkbook(t, filled)
	wantEqual(t, followUp(t, h, filled), []string{"not_removed guest@partner.example", "undecided joe@example.com"})
}
