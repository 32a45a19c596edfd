package main

import (
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export/history"
)

func asCSV(s userSheet) string {
	var lines []string
	for _, row := range s.rows {
		padding := strings.Repeat(",", len(s.rows[0])-len(row))
		lines = append(lines, strings.Join(row, ",")+padding)
	}
	return strings.Join(lines, "\n")
}

func TestCompareWorkbooksAsTheyComeBack(t *testing.T) {
	r := newSentReview(t)
	r.at("03-02 09:00").remove("sales", "bo")
	r.at("03-03 02:00").snapshot()
	removal := r.filled(miasFile, "remove")
	untouched := r.content(r.sent, miasFile)
	emptied := r.sheets(miasFile, "")
	emptied[1].rows = emptied[1].rows[:1]
	without := func(sheet int) string {
		return r.content(r.workbookOf(slices.Delete(r.sheets(miasFile, "remove"), sheet, sheet+1)...))
	}
	others := map[string]string{jonsFile: r.filled(jonsFile, "keep"), unassignedFile: r.filled(unassignedFile, "keep")}
	type files = map[string]string
	removed := []string{"removed bo mia"}
	missing := []string{"not_reviewed bo mia"}
	for name, c := range map[string]struct {
		mias files
		want []string
		text string
	}{
		"as sent":              {files{miasFile: removal}, removed, "mia@example.com: 1 removed.\nKept every row: (unassigned), jon@example.com."},
		"not at all":           {nil, missing, "the workbook did not come back"},
		"renamed":              {files{"ana@example.com (1).XLSX": removal}, removed, "(1).XLSX"},
		"with no ending":       {files{"mia": removal}, missing, "does not end in .xlsx"},
		"twice":                {files{"a.xlsx": removal, "b.xlsx": removal}, removed, "1 removed."},
		"untouched, then done": {files{"a.xlsx": untouched, "b.xlsx": removal, "c.xlsx": untouched}, removed, "b.xlsx"},
		"in conflict":          {files{"a.xlsx": removal, "b.xlsx": r.filled(miasFile, "keep")}, []string{"unknown bo mia"}, "b.xlsx, sheet"},
		"untouched":            {files{miasFile: untouched}, []string{"undecided bo mia"}, "mia@example.com: 1 undecided."},
		"with its row deleted": {files{miasFile: r.content(r.workbookOf(emptied...))}, missing, "their row is gone"},
		"damaged":              {files{miasFile: removal[:900]}, []string{"unknown - -", missing[0]}, "or could not be read"},
		"with a strange word":  {files{miasFile: r.filled(miasFile, "ask Bo")}, []string{"unknown - -", missing[0]}, "ask Bo"},
		"as CSV":               {files{"mia.csv": asCSV(r.sheets(miasFile, "remove")[1])}, removed, "mia.csv does not say which snapshot"},
		"with no Evidence":     {files{miasFile: without(2)}, removed, "does not say which snapshot"},
		"with no Members":      {files{miasFile: without(1)}, missing, "their row is gone"},
		"beside a spreadsheet that is no list": {
			files{miasFile: removal, "budget.csv": "item,cost\npaper,12\n"}, []string{"unknown - -", removed[0]}, "budget.csv",
		},
		"among strays": {files{
			miasFile: removal, "~$" + miasFile: "Mia", ".~lock." + miasFile + "#": "Mia", "._" + miasFile: "\x00", ".DS_Store": "\x00",
			"Thumbs.db": "\x00", indexFile: r.content(r.sent, indexFile), "approved.csv": "group,member\nsales,ana@example.com\n",
		}, removed, "approved.csv: the files are a review"},
	} {
		t.Run(name, func(t *testing.T) {
			all := maps.Clone(others)
			maps.Copy(all, c.mias)
			answer := r.ask("compare", r.folderOf(all))
			answer.t = t
			answer.want("kind member_email suggested_reviewer", c.want...)
			whoWantText(t, "the answer", answer.stdout+answer.stderr, c.text)
			if (answer.status == exitDone) != slices.Equal(c.want, removed) {
				t.Errorf("it ended with %d", answer.status)
			}
		})
	}
}

func TestCompareAPartOfAReview(t *testing.T) {
	r := newSentReview(t)
	jons := r.workbookOf(r.sheets(jonsFile, "keep")...)
	index := filepath.Join(r.sent, indexFile)
	rest := []string{"not_reviewed mia", "not_reviewed -", "not_reviewed -", "not_reviewed -"}
	r.ask("compare", jons).want("kind").wantStatus(exitDone).wantSaid("other 4 memberships", "in this reviewer's rows")
	r.ask("compare", filepath.Dir(jons)).want("kind suggested_reviewer", rest...)
	r.ask("compare", jons, index, "--group", "sales").want("kind member_email", "not_reviewed bo", "not_reviewed mia")
	r.run("compare", jons, "--group", "sales").wantStatus(exitFailed).wantSaid("no rows for sales@")
	saved := r.folderOf(map[string]string{"jon.csv": asCSV(r.sheets(jonsFile, "keep")[1])})
	r.ask("compare", saved).want("kind file", "unknown index.csv").wantStatus(exitFound)
	r.ask("compare", saved, filepath.Join(r.sent, jonsFile)).want("kind suggested_reviewer", rest...)
	r.ask("compare", saved, index).want("kind suggested_reviewer", rest...).wantSaid("Kept every row: jon@example.com.")
	r.run("compare", t.TempDir()).wantStatus(exitFailed).wantSaid("no .xlsx or .csv file")
	r.run("compare", jons, "misspelt.xlsx").wantStatus(exitFailed).wantSaid("misspelt.xlsx")
	r.run("compare", jons, index, "--column", "decision=Verdict").wantStatus(exitFailed).wantSaid(`"Verdict"`)

	r.at("03-03 02:00").snapshot()
	later := filepath.Join(sendReview(r.whoWorld).sent, miasFile)
	r.run("compare", jons, index, later).wantStatus(exitFailed).wantSaid("more than one review", "the snapshot of "+later)
	newSentReview(t).ask("compare", filepath.Dir(jons)).want("kind", "unknown").wantCell("detail", "Check --archive")
}

func TestCompareSeveralFilesOfTheUsersOwn(t *testing.T) {
	w := newFilesOffice(t)
	const header = "group,member,decision,reviewer"
	w.ask("compare", w.file(header, "finance,ana@example.com,keep,Jon"), w.file(header, "sales,bo@example.com,remove,Mia")).
		want("kind member_email", "removed bo").wantSaid("mia: 1 removed.", "Kept every row: jon.")
	w.ask("compare", w.file("group,member", "finance,ana@example.com"), w.file("group,member", "finance,bo@example.com")).
		want("kind member_email", "missing bo", "extra jon")
}

func TestCompareHoldsAWorkbookOfSomeGroupsOnlyToThose(t *testing.T) {
	w := newFilesOffice(t)
	sheets := w.filledReview("nobody")
	members, groups, evidence := &sheets[1], &sheets[2], &sheets[5]
	isOfSales := func(row []string) bool { return row[0] == "sales@example.com" }
	ofSales := members.rows[slices.IndexFunc(members.rows, isOfSales)]
	members.rows = slices.DeleteFunc(members.rows, isOfSales)
	groups.rows = slices.DeleteFunc(groups.rows, isOfSales)
	w.ask("compare", w.workbookOf(sheets...)).want("kind member_email", "not_reviewed mia")

	evidence.rows = append(evidence.rows, []string{"Groups covered", "finance@example.com"})
	w.ask("compare", w.workbookOf(sheets...)).want("kind").wantStatus(exitDone).wantSaid("1 in other groups")
	members.rows[1] = ofSales // in place of Ana's
	w.ask("compare", w.workbookOf(sheets...)).want("kind member_email", "not_reviewed ana")
	w.ask("compare", filepath.Dir(w.workbookOf(sheets...))).want("kind member_email", "not_reviewed ana")
	groups.name = "Renamed"
	w.run("compare", w.workbookOf(sheets...)).wantStatus(exitFailed).wantSaid("Put back its Groups sheet")
}

func TestCompareHoldsAReviewByReviewerToItsGroupCodes(t *testing.T) {
	r := newSentReview(t)
	hash := regexp.MustCompile(`[0-9a-f]{64}`).FindString(r.content(r.sent, indexFile))
	withCodes := func(codes string) string {
		sheets := r.sheets(jonsFile, "keep")
		sheets[2].rows = append(sheets[2].rows, []string{"Groups covered", "some"}, []string{"Group codes", codes})
		return filepath.Dir(r.workbookOf(sheets...))
	}
	finance := history.GroupCode(hash, "0fin")
	r.ask("compare", withCodes(finance), filepath.Join(r.sent, indexFile)).want("kind member_email", "not_reviewed jon")
	r.ask("compare", withCodes(finance+"0")).want("kind", "unknown")
	r.run("compare", withCodes("")).wantStatus(exitFailed).wantSaid("no longer says which")
}

func TestAReportOfSomeGroupsIsReviewedWithoutTheOthers(t *testing.T) {
	w := newWhoOffice(t)
	w.at("03-01 02:00").snapshot()
	whole := filepath.Join(t.TempDir(), "finance.xlsx")
	w.run("report", "--group", "fin*", "--out", whole).wantStatus(exitDone)
	w.ask("compare", whole).want("kind member_email", "undecided ana", "undecided jon")

	r := sentReview{w, t.TempDir()}
	w.run("report", "--group", "finance", "--group", "all", "--by-reviewer", "--out", r.sent).wantStatus(exitDone)
	if strings.Contains(r.content(r.sent, indexFile), "mia") {
		t.Error("the index names the reviewer of another group")
	}
	returned := r.folderOf(map[string]string{jonsFile: r.filled(jonsFile, "keep")})
	w.ask("compare", returned).want("kind group_email", "not_reviewed all", "not_reviewed finance")

	w.run("report", "--group", "fniance", "--out", whole).wantStatus(exitFailed).wantSaid("fniance")
}

func TestAReviewOfSomeGroupsIsNotHeldToAManagerOutsideThem(t *testing.T) {
	w := newWhoOffice(t)
	w.edit("PATCH", "users/jon@example.com", `{"relations":[{"type":"manager","value":"mia@example.com"}]}`)
	w.at("03-01 02:00").snapshot()
	r := sentReview{w, t.TempDir()}
	w.run("report", "--group", "finance", "--by-reviewer", "--out", r.sent).wantStatus(exitDone)
	w.ask("compare", r.workbookOf(r.sheets(unassignedFile, "keep")...)).want("kind").wantStatus(exitDone)
	returned := r.folderOf(map[string]string{jonsFile: r.filled(jonsFile, "keep")})
	w.ask("compare", returned).want("kind member_email suggested_reviewer", "not_reviewed jon -")
}
