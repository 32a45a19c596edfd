package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
)

// sentReview is a review by reviewer. Jon has Ana's row and Mia has Bo's; their own two and all@'s are unassigned.
type sentReview struct {
	*whoWorld
	sent string
}

const (
	jonsFile       = "jon@example.com.xlsx"
	miasFile       = "mia@example.com.xlsx"
	unassignedFile = "unassigned.xlsx"
)

func sendReview(w *whoWorld) sentReview {
	r := sentReview{w, filepath.Join(w.t.TempDir(), "new", "review")}
	r.run("report", "--by-reviewer", "--out", r.sent).wantStatus(exitDone)
	return r
}

func newSentReview(t *testing.T) sentReview {
	w := newWhoOffice(t)
	w.at("03-01 02:00").snapshot()
	return sendReview(w)
}

func (w *whoWorld) content(path ...string) string {
	content, err := os.ReadFile(filepath.Join(path...))
	w.check(err)
	return string(content)
}

// sheets gives Summary, Members and Evidence of a workbook that was sent, with one decision in every row.
func (r sentReview) sheets(name, decision string) (sheets []userSheet) {
	book, err := excelize.OpenFile(filepath.Join(r.sent, name))
	r.check(err)
	defer book.Close()
	for _, sheet := range book.GetSheetList() {
		rows, err := book.GetRows(sheet)
		r.check(err)
		sheets = append(sheets, userSheet{sheet, rows})
	}
	for _, row := range sheets[1].rows[1:] {
		row[reviewDecision] = decision
		row[reviewDecision+1] = "audit@example.com"
	}
	return sheets
}

func (r sentReview) filled(name, decision string) string {
	return r.content(r.workbookOf(r.sheets(name, decision)...))
}

// folderOf writes files, given by name, into a new folder.
func (w *whoWorld) folderOf(files map[string]string) string {
	folder := w.t.TempDir()
	for name, content := range files {
		w.check(os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600))
	}
	return folder
}

func TestByReviewerTheIndexSaysWhoGetsWhichFile(t *testing.T) {
	w := newWhoOffice(t)
	w.edit("PATCH", "users/jon@example.com", `{"relations":[{"type":"manager","value":"=SUM(A1)/../x"}]}`)
	w.at("03-01 02:00").snapshot()
	r := sendReview(w)
	var got []string
	for line := range strings.Lines(r.content(r.sent, indexFile)) {
		cells := strings.Split(line, ",")
		got = append(got, cells[0]+" "+cells[2])
		if cells[1] != "file" && !strings.HasPrefix(r.content(r.sent, cells[1]), "PK") {
			t.Errorf("%s is no workbook", cells[1])
		}
	}
	want := []string{"reviewer rows", "'=SUM(A1)/../x 1", "jon@example.com 1", "mia@example.com 1", " 2"}
	if !slices.Equal(got, want) {
		t.Errorf("the index has %q; want %q", got, want)
	}
	r.run("report", "--by-reviewer", "--out", r.sent).wantStatus(exitDone).
		wantSaid("Replaced 4 workbooks", `Find the address of "=SUM(A1)/../x"`)
	r.ask("compare", r.sent).want("kind", slices.Repeat([]string{"undecided"}, 5)...)
}

func TestByReviewerNothingOfAnyonesIsOverwritten(t *testing.T) {
	r := newSentReview(t)
	for _, c := range []struct{ name, content, said string }{
		{miasFile, r.filled(miasFile, "keep"), "with decisions in it"},
		{miasFile, r.filled(miasFile, "ask Bo"), "may be a review"},
		{miasFile, r.filled(miasFile, "keep")[:900], "may be a review"},
		{"Mia@example.com.xlsx", r.filled(miasFile, "keep"), "a folder of its own"},
		{indexFile, "group,member,decision\nsales,bo@example.com,keep\n", "a folder of its own"},
	} {
		folder := r.folderOf(map[string]string{c.name: c.content})
		r.run("report", "--by-reviewer", "--out", folder).wantStatus(exitFailed).wantSaid(c.name, c.said)
		entries, err := os.ReadDir(folder)
		r.check(err)
		if len(entries) != 1 || r.content(folder, c.name) != c.content {
			t.Errorf("the folder with %s was changed: %v", c.name, entries)
		}
	}
	r.run("report", "--by-reviewer", "--out", "review.xlsx").wantStatus(exitUsage)
	r.run("report", "--by-reviewer", "--out", r.file("a note")).wantStatus(exitFailed).wantSaid("names a folder")
}
