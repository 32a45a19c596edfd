package roster

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

// bookOf takes each sheet as its name, a line break and CSV. A name that starts with a dot is hidden.
func bookOf(t testing.TB, sheets ...string) string {
	book := excelize.NewFile()
	for _, text := range sheets {
		lines := strings.Split(text, "\n")
		_, err := book.NewSheet(lines[0])
		check(t, err)
		check(t, book.SetSheetVisible(lines[0], !strings.HasPrefix(lines[0], ".")))
		for i, line := range lines[1:] {
			check(t, book.SetSheetRow(lines[0], fmt.Sprint("A", i+1), new(strings.Split(line, ","))))
		}
	}
	content, err := book.WriteToBuffer()
	check(t, err)
	return content.String()
}

// readingCase is a file, its --column flags, what is read from it, and a part of its remarks or its error.
type readingCase struct{ content, flags, want, says string }

const refused = "refused"

func (c readingCase) run(t *testing.T, columns Columns, read func(Options) (got, remarks []string, err error)) {
	for flag := range strings.FieldsFuncSeq(c.flags, func(r rune) bool { return r == ';' }) {
		check(t, columns.Set(flag))
	}
	got, remarks, err := read(Options{Columns: columns, Domains: []string{"x.io"}, Zone: time.UTC})
	if err != nil {
		got = []string{refused}
		remarks = []string{err.Error()}
	}
	result := strings.ReplaceAll(strings.Join(got, "; "), "@x.io", "")
	said := strings.Join(remarks, " ")
	if result != c.want || !strings.Contains(said, c.says) {
		t.Errorf("got %q, saying: %s\nwant %q, saying: %s", result, said, c.want, c.says)
	}
}

func decided(title, ana, bo string) string {
	return fmt.Sprintf("group,member,%s\ng@x.io,ana@x.io,%s\ng@x.io,bo@x.io,%s", title, ana, bo)
}

func TestARostersColumns(t *testing.T) {
	const review = "review; g ana remove; g bo keep"
	const list = "g ana; g bo"
	for name, c := range map[string]readingCase{
		"any title":            {decided("Q1", "Revoke", "Retain"), "", review, `decisions in the column "Q1"`},
		"no title":             {decided("", "Offboard", "keep"), "", review, "column C (no title)"},
		"yes keeps":            {decided("Still needed? (Y/N)", "N", "Y"), "", review, ""},
		"yes removes":          {decided("Remove access?", "Yes", "No"), "", review, ""},
		"yes is unclear":       {decided("Decision", "No", "Yes"), "", refused, `Call the column "Keep?" or "Remove?"`},
		"yes under Action":     {decided("Action", "No", "Yes"), "", refused, "--column decision=Action"},
		"yes under a negation": {decided("Do not remove", "No", "Yes"), "decision=Do not remove", refused, "could mean"},
		"yes to another thing": {decided("MFA required", "No", "Yes"), "", list, `"MFA required" may hold`},
		"only approvals":       {decided("Status", "Approved", "Approved"), "", list, "--column decision=Status"},
		"a removal in a note":  {decided("Note", "remove in May", ""), "", list, `"Note" may hold`},
		"unknown words":        {decided("Action", "out", "in"), "", refused, `The titles are "group", "member", "Action"`},
		"told there are none":  {decided("Action", "remove", "keep"), "decision=", list, `Did not use the column "Action"`},
		"a title that is not":  {decided("Action", "remove", "keep"), "role=Rank", refused, `no column has the title "Rank"`},
		"two such columns": {
			"group,member,Q1,Q2\ng@x.io,ana@x.io,keep,remove\ng@x.io,bo@x.io,remove,keep", "", refused, `"Q1", "Q2" may hold`,
		},
		"a removal of nobody":  {"group,member,decision\ng@x.io,,remove", "", refused, "line 2: the row is marked"},
		"members by content":   {"Group,Who,Manager\ng@x.io,ana@x.io,m@x.io", "", "g ana", `Took the column "Who"`},
		"groups by content":    {"List,Member\ng@x.io,ana@x.io", "", "g ana", `Took the column "List"`},
		"neither by its title": {"Liste;Wer\ng@x.io;ana@x.io", "", refused, `"Liste", "Wer". Add --column group=TITLE`},
		"German, in a code page": {
			"Gruppe;Empf\xe4nger;Rolle;Urteil\ng@x.io;ana@x.io;Mitglied;Entfernen",
			"group=gruppe;member=Empfänger;role=Rolle", "review; g ana remove", "",
		},
		"a hidden sheet": {
			bookOf(t, "A\ngroup,member\ng@x.io,ana@x.io", ".B\ngroup,member\ng@x.io,bo@x.io"), "", "g ana", `".B": it is hidden`,
		},
		"an empty column": {decided("Action", "", ""), "", list, `"Action" may hold`},
		"a sheet of contacts": {
			bookOf(t, "A\ngroup,member\ng@x.io,ana@x.io", "B\ngroup,contact\ng@x.io,bo@x.io"), "", "g ana", `the sheet "B"`,
		},
		"a list beside a review": {
			bookOf(t, "A\n"+decided("decision", "remove", "keep"), "B\ngroup,member\ng@x.io,cy@x.io"), "", review,
			`Did not read the sheet "B"`,
		},
		"a quote that would swallow rows": {
			"group,member,note\ng@x.io,ana@x.io,5\" disk\ng@x.io,bo@x.io,\"a\" b\ng@x.io,cy@x.io,\"c\"", "", refused, "line 3",
		},
	} {
		t.Run(name, func(t *testing.T) {
			c.run(t, ListColumns(), func(options Options) (got, remarks []string, err error) {
				file, err := parse(inMemory([]byte(c.content)), options)
				if err != nil {
					return nil, nil, err
				}
				if file.IsReview {
					got = []string{"review"}
				}
				for _, e := range file.Entries {
					got = append(got, strings.TrimSpace(fmt.Sprint(e.Group, " ", e.Member, " ", e.Decision)))
				}
				return got, file.Remarks, nil
			})
		})
	}
}

func TestWhoLeftAndWhoIsBack(t *testing.T) {
	const status = "Email,Status,End Date\n"
	const hired = "Email,Hire Date,End Date\n"
	const ana = "ana 2 03-31T23:59"
	for name, c := range map[string]readingCase{
		"terminated with no date": {status + "ana@x.io,Terminated - voluntary,\nbo@x.io,Active,", "", "ana 2 undated", "1 row with no leaving date (line 3)"},
		"placeholders":            {status + "ana@x.io,Inactive,0001-01-01T00:00:00\nbo@x.io,,00/00/0000\ncy@x.io,,12/31/9999", "", "ana 2 undated", "(lines 3, 4)"},
		"terminated, no address":  {status + "ana@x.io,,2026-03-31\n,Terminated,", "", ana, "have no address (line 3)"},
		"an unknown status":       {status + "ana@x.io,,2026-03-31\nbo@x.io,Weg,", "", ana, "status that is not understood (line 3)"},
		"a flag":                  {"Email,Terminated,Last Day\nana@x.io,yes,2026-03-31\nbo@x.io,yes,\ncy@x.io,no,", "", ana + "; bo 3 undated", ""},
		"a status by its words":   {"Email,Plan,End Date\nana@x.io,Active,2026-03-31\nbo@x.io,Terminated,", "", ana + "; bo 3 undated", ""},
		"a second column":         {"Email,Last Day,Termination Date\nana@x.io,2026-03-01,2026-03-31\nbo@x.io,2026-03-02,", "", ana + "; bo 3 03-02T23:59", `filled from "Last Day"`},
		"active":                  {status + "ana@x.io,Active,2026-03-31", "", ana + " back", ""},
		"rehired":                 {"Email,End Date,Rehire Date\nana@x.io,2026-03-31,2026-05-04", "", ana + " back 05-04T00:00", ""},
		"rehired and gone again":  {"Email,End Date,Rehire Date,Status\nana@x.io,2026-03-31,2026-05-04,Left", "", ana + " back 05-04T00:00; ana 2 undated", ""},
		"a later open row":        {status + "ana@x.io,,2026-03-31\nana@x.io,,", "", ana + " back", ""},
		"an earlier open row":     {status + "ana@x.io,,\nana@x.io,,2026-03-31", "", "ana 3 03-31T23:59", ""},
		"later by its date":       {hired + "ana@x.io,2026-05-04,\nana@x.io,2020-01-01,2026-03-31", "", "ana 3 03-31T23:59 back 05-04T00:00", ""},
		"earlier by its date":     {hired + "ana@x.io,2020-01-01,2026-03-31\nana@x.io,2021-01-01,", "", ana, ""},
		"a start in either order": {hired + "ana@x.io,01/06/2026,2026-03-31", "", ana, ""},
		"midnight among times":    {status + "ana@x.io,,2026-03-31T00:00:00Z\nbo@x.io,,2026-03-31T17:00:00Z", "", "ana 2 03-31T00:00; bo 3 03-31T17:00", ""},
		"addresses by content":    {"Privat,Login,Supervisor,End Date\na@home.example,ana@x.io,m@x.io,2026-03-31", "", ana, `columns "Privat", "Supervisor"`},
		"dates are not guessed":   {"Email,Tag\nana@x.io,2026-03-31", "", refused, "--column left=Tag"},
		"sheets that differ": {
			bookOf(t, "A\nEmail,Austritt\nana@x.io,2026-03-31", "B\nEmail,Ende\nbo@x.io,2026-03-02"),
			"left=Austritt;left=Ende", ana + "; bo 2 03-02T23:59", "",
		},
		"a sheet that is not understood": {
			bookOf(t, "A\n"+status+"ana@x.io,,2026-03-31", "B\nEmail,Until\nbo@x.io,2026-03-02"), "", ana, "--column left=Until",
		},
	} {
		t.Run(name, func(t *testing.T) {
			c.run(t, LeaverColumns(), func(options Options) (got, remarks []string, err error) {
				file, err := parseLeavers(inMemory([]byte(c.content)), options)
				if err != nil {
					return nil, nil, err
				}
				const minute = "01-02T15:04"
				for _, l := range file.Leavers {
					text := fmt.Sprint(l.Email, " ", l.Place.Line, " ", l.LeftAt.Format(minute))
					if l.LeftAt.IsZero() {
						text = fmt.Sprint(l.Email, " ", l.Place.Line, " undated")
					}
					if l.IsBack {
						text += " back"
					}
					if !l.BackAt.IsZero() {
						text += " " + l.BackAt.Format(minute)
					}
					got = append(got, text)
				}
				return got, file.Remarks, nil
			})
		})
	}
}

func TestWhetherAFileHoldsDecisions(t *testing.T) {
	for content, want := range map[string]string{
		"":                                  "no",
		"an old file\n":                     "no",
		decided("decision", "", ""):         "no",
		decided("Action", "Deny", ""):       "yes",
		decided("decision", "maybe", ""):    "cannot tell",
		decided("Q1", "approve", "approve"): "cannot tell",
		"PK\x03\x04":                        "cannot tell",
		bookOf(t, "A\n"+decided("decision", "", ""), ".B\n"+decided("decision", "keep", "")): "cannot tell",
	} {
		path := filepath.Join(t.TempDir(), "review.xlsx")
		check(t, os.WriteFile(path, []byte(content), 0o600))
		holds, err := HoldsDecisions(path)
		got := map[bool]string{true: "yes", false: "no"}[holds]
		if err != nil {
			got = "cannot tell"
		}
		if got != want {
			t.Errorf("%.80q gave %s (%v); want %s", content, got, err, want)
		}
	}
}
