package roster

import (
	"bytes"
	"context"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/report"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func snapshotOf(t testing.TB, groups []sandbox.Group) *history.History {
	tenant := sandbox.New(sandbox.Options{})
	tenant.Replace(groups)
	server := httptest.NewServer(tenant)
	defer server.Close()
	config := export.DefaultConfig()
	config.Archive, config.APIEndpoint = t.TempDir(), server.URL
	_, err := export.Run(t.Context(), config)
	check(t, err)
	h, err := history.Open(t.Context(), config.Archive)
	check(t, err)
	return h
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
	if _, err := exec.LookPath("soffice"); err != nil && os.Getenv("CI") == "" {
		t.Skip("soffice is not installed")
	}
	const longID = "116000000000000000001"
	h := snapshotOf(t, []sandbox.Group{{ID: "01", Email: "lab@example.com", Name: "=1+1", Members: []sandbox.Member{
		{ID: longID, Email: "a@example.com"}, {ID: "2", Email: "b@example.com"},
		{ID: "3", Email: "c@example.com"}, {ID: "4", Email: "d@example.com"},
	}}})
	period, err := h.PeriodOf(t.Context(), history.Ref{})
	check(t, err)
	gathered, err := report.Gather(t.Context(), h, period)
	check(t, err)
	var content bytes.Buffer
	check(t, report.WriteWorkbook(&content, gathered))
	profile, blank, filled := t.TempDir(), filepath.Join(t.TempDir(), "review.xlsx"), filepath.Join(t.TempDir(), "filled.xlsx")
	check(t, os.WriteFile(blank, content.Bytes(), 0o600))
	run := func(arg string) {
		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
		defer cancel()
		cmd := exec.CommandContext(ctx, "soffice", "--headless", "-env:UserInstallation=file://"+profile, arg)
		cmd.Env = append(os.Environ(), "BLANK="+blank, "FILLED="+filled)
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
	}
	run("--terminate_after_init")
	check(t, os.WriteFile(profile+"/user/basic/Standard/Module1.xba", []byte(fillInMacro), 0o600))
	run("macro:///Standard.Module1.Fill")

	book, err := excelize.OpenFile(filled)
	check(t, err)
	defer book.Close()
	name, _ := book.GetCellValue("Groups", "B2")
	id, _ := book.GetCellValue("Members", "L2")
	if lists, _ := book.GetDataValidations("Members"); name != "=1+1" || id != longID || len(lists) != 1 {
		t.Errorf("after saving, the name is %q, the id %q, and there are %d drop-downs", name, id, len(lists))
	}
	review, err := Read(filled, Options{})
	check(t, err)
	differences, err := h.Compare(t.Context(), period.To, &review.Roster, nil)
	check(t, err)
	var got []string
	for _, d := range differences {
		got = append(got, d.Kind+" "+d.MemberEmail)
	}
	if !slices.Equal(got, []string{"no_reviewer a@example.com", "not_removed b@example.com", "no_reviewer c@example.com", "undecided d@example.com"}) {
		t.Errorf("got %q", got)
	}
}
