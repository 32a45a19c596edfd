package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
)

// newFilesOffice is an office in which Ana stays in finance@, and Bo loses sales@ and his account on 10 March.
func newFilesOffice(t *testing.T) *whoWorld {
	w := newWhoOffice(t)
	w.at("03-01 01:00").deleteGroup("all")
	w.at("03-01 02:00").snapshot()
	w.at("03-10 17:00").remove("sales", "bo")
	w.setSuspended("bo", true)
	w.at("03-15 02:00").snapshot()
	return w
}

// userSheet is a sheet of a workbook that a user made.
type userSheet struct {
	name string
	rows [][]string
}

func sheetOf(name string, lines ...string) userSheet {
	s := userSheet{name: name}
	for _, line := range lines {
		s.rows = append(s.rows, strings.Split(line, ","))
	}
	return s
}

func (w *whoWorld) workbookOf(sheets ...userSheet) string {
	book := excelize.NewFile()
	defer book.Close()
	for _, s := range sheets {
		_, err := book.NewSheet(s.name)
		w.check(err)
		for i, row := range s.rows {
			w.check(book.SetSheetRow(s.name, fmt.Sprint("A", i+1), &row))
		}
	}
	path := filepath.Join(w.t.TempDir(), "book.xlsx")
	w.check(book.SaveAs(path))
	return path
}

// filledReview gives the sheets of our own workbook, with Members second. Jon and Mia keep everyone but one.
func (w *whoWorld) filledReview(removed string) (sheets []userSheet) {
	path := filepath.Join(w.t.TempDir(), "review.xlsx")
	w.run("report", "--out", path).wantStatus(exitDone)
	book, err := excelize.OpenFile(path)
	w.check(err)
	defer book.Close()
	for _, name := range book.GetSheetList() {
		rows, err := book.GetRows(name)
		w.check(err)
		sheets = append(sheets, userSheet{name, rows})
	}
	for _, row := range sheets[1].rows[1:] {
		row[reviewDecision] = "keep"
		row[reviewDecision+1] = "audit@example.com"
		if row[1] == whoAddress(removed) {
			row[reviewDecision] = "remove"
		}
	}
	return sheets
}

const reviewDecision = 6

func (a whoAnswer) wantSaid(parts ...string) whoAnswer {
	a.t.Helper()
	whoWantText(a.t, "what "+a.command+" said", a.stderr, parts...)
	return a
}

func TestFilesAReviewIsKnownByItsWords(t *testing.T) {
	w := newFilesOffice(t)
	w.ask("compare", w.file("Group,Member,Action", "finance,ana@example.com,Remove", "finance,jon@example.com,Keep")).
		want("kind member_email", "not_removed ana").wantStatus(exitFound).wantSaid(`"Action"`, "1 not removed.")
	w.ask("compare", w.file("Group,Member,Decision", "finance,ana@example.com,Approve", "finance,jon@example.com,Maintain",
		"sales,bo@example.com,Deny")).want("kind member_email", "removed bo").wantStatus(exitDone).wantSaid("1 removed.")
}

func TestFilesOurWorkbookKnowsWhoIsMissingFromIt(t *testing.T) {
	w := newFilesOffice(t)
	sheets := w.filledReview("nobody")
	whole := w.ask("compare", w.workbookOf(sheets...)).want("kind").wantStatus(exitDone)
	if strings.Contains(whole.stderr, "Did not") {
		t.Errorf("our own sheets and columns are remarked on:\n%s", whole.stderr)
	}
	members := sheets[1].rows
	sheets[1].rows = append([][]string{members[0]}, members[2:]...)
	w.ask("compare", w.workbookOf(sheets...)).want("kind member_email", "not_reviewed ana").wantStatus(exitFound)
	sheets[1].rows = members[:1]
	everyone := []string{"not_reviewed ana", "not_reviewed jon", "not_reviewed mia"}
	w.ask("compare", w.workbookOf(sheets...)).want("kind member_email", everyone...)
	w.ask("compare", w.workbookOf(append(sheets[:2], sheets[3:]...)...)).want("kind member_email", everyone...)
}

func TestFilesAReportReplacesOnlyAnUntouchedWorkbook(t *testing.T) {
	w := newFilesOffice(t)
	for word, want := range map[string]exitStatus{"": exitDone, "Retain": exitFailed, "ask Jon": exitFailed} {
		for _, title := range []string{"decision", "Mine"} {
			sheets := w.filledReview("nobody")
			for _, row := range sheets[1].rows {
				row[reviewDecision] = word
			}
			sheets[1].rows[0][reviewDecision] = title
			w.run("report", "--out", w.workbookOf(sheets...)).wantStatus(want)
		}
	}
}

func TestFilesATerminationWithNoDateIsUnknown(t *testing.T) {
	w := newFilesOffice(t)
	file := w.file("Work Email,Status,Termination Date", "bo@example.com,Terminated,2026-03-10", "ana@example.com,Terminated,")
	w.ask("leavers", file).want("member_email result", "bo on_time", "ana unknown").wantStatus(exitDone).
		wantSaid("1 on time, 1 unknown.").where("result", "unknown").wantCell("note", "line 3")
	w.ask("leavers", file, "--fail-on", "unknown").wantStatus(exitFound)
	w.run("leavers", file, "--fail-on", "late").wantStatus(exitUsage)
}

func TestFilesASheetOfContractorsIsRead(t *testing.T) {
	w := newFilesOffice(t)
	w.ask("leavers", w.workbookOf(
		sheetOf("Staff", "Work Email,Termination Date", "bo@example.com,2026-03-10"),
		sheetOf("Contractors", "Email,Contract End Date", "ana@example.com,2026-03-10"),
	)).want("member_email result", "bo on_time", "ana still_member")
}

func TestFilesTheTitlesOfHRSystems(t *testing.T) {
	w := newFilesOffice(t)
	const ana = "ana@example.com,31.01.2026"
	for _, title := range []string{"Work Contact: Work Email", "Email - Primary Work"} {
		w.ask("leavers", w.file(title+",Termination Date", ana)).where("group_email", "finance").want("result", "still_member")
	}
	german := w.file("Dienstliche Adresse,Austrittsdatum", ana)
	w.run("leavers", german).wantStatus(exitFailed).
		wantSaid(`"Dienstliche Adresse", "Austrittsdatum"`, "--column left=Austrittsdatum")
	w.ask("leavers", german, "--column", "left=Austrittsdatum").where("group_email", "finance").want("result", "still_member")
	w.run("leavers", german, "--column", "exit=Austrittsdatum").wantStatus(exitUsage).wantSaid("member, left")
}

func TestFilesThePresentJobOfSomeoneWhoIsBackIsNoFinding(t *testing.T) {
	w := newFilesOffice(t)
	w.at("05-04 09:00").setSuspended("bo", false)
	w.add("finance", "bo")
	w.at("05-05 02:00").snapshot()
	const header = "Work Email,Termination Date,Status,Rehire Date"
	for _, rows := range []string{
		"bo@example.com,2026-03-10,Active,",
		"bo@example.com,2026-03-10,,2026-05-04",
		"bo@example.com,2026-03-10,Terminated,\nbo@example.com,,,",
	} {
		w.ask("leavers", w.file(header, rows)).want("group_email result", "sales on_time").wantStatus(exitDone)
	}
}

func TestFilesMidnightOnEveryRowMeansWholeDays(t *testing.T) {
	w := newFilesOffice(t)
	w.ask("leavers", w.file("Work Email,Termination Date", "bo@example.com,2026-03-10T00:00:00+01:00"), "--within", "1h").
		want("result left_at", "on_time 03-10 22:59:59.999999")
}
