package roster

import (
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

// leaversIn gives each leaver and time, or the error.
func leaversIn(content string, order DateOrder) string {
	file, err := parseLeavers(inMemory([]byte(content)), Options{Order: order, Zone: time.FixedZone("", 3600)})
	if err != nil {
		return "error: " + err.Error()
	}
	var words []string
	for _, l := range file.Leavers {
		words = append(words, strings.TrimSuffix(l.Email, "@example.com"), l.LeftAt.UTC().Format("01-02T15:04"))
	}
	return strings.Join(words, " ")
}

const hrHeader = "Name;Personal Email;Work Email;Hire Date;Termination Date\n"

func hrFile(dates ...string) string {
	content := "Terminations, 2026\n\n" + hrHeader
	for _, date := range dates {
		content += "Ida;ida@home.example;Ida@example.com;01/02/2020;" + date + "\n"
	}
	return content
}

// The files are read one hour east of UTC.
var dateSpellings = map[string][]string{
	"03-31T22:59": {
		"2026-03-31", "2026/3/31", "20260331", "31/03/2026", "3/31/26", "31.03.2026", "31-Mar-26", "31 March 2026", "Mar. 31, 2026",
		"Tuesday, March 31st, 2026", "2026-Mar-31", "31MAR2026", "2026年3月31日", "46112", "46112.0", "2026-03-31 00:00:00", "3/31/2026 12:00:00 AM",
	},
	"03-31T16:00": {
		"2026-03-31 17:00", "2026-03-31T17:00:00.000", "3/31/2026 5:00 PM", "March 31, 2026 at 5 p.m.", "46112.7083333333",
		"2026-03-31T16:00:00Z", "2026-03-31T12:00:00-04:00", "2026-03-31 21:30 +0530", "Tue, 31 Mar 2026 16:00:00 GMT",
	},
}

func TestDateSpellings(t *testing.T) {
	for want, spellings := range dateSpellings {
		for _, date := range spellings {
			if got := leaversIn(hrFile(date), ""); got != "ida "+want {
				t.Errorf("%q gave %q", date, got)
			}
		}
	}
	for _, date := range []string{"31/31/2026", "2026-02-30", "March 2026", "31/03", "soon", "2026", "2026-03-31 25:00", "2026-03-31 17:00 PST", "#####"} {
		if got := leaversIn(hrFile(date), ""); !strings.Contains(got, "line 4: ") || !strings.Contains(got, "not understood as a date") {
			t.Errorf("%q gave %q", date, got)
		}
	}
}

func TestHRFiles(t *testing.T) {
	book := excelize.NewFile()
	check(t, book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: new(true)}))
	check(t, book.SetSheetRow("Sheet1", "B3", &[]string{"Email", "Last Day"}))
	check(t, book.SetCellStr("Sheet1", "B4", "ida@example.com"))
	check(t, book.SetCellInt("Sheet1", "C4", 46112-1462))
	mac, _ := book.WriteToBuffer()
	for _, c := range []struct {
		content string
		order   DateOrder
		want    string
	}{
		{hrFile("03/04/2026"), "", `line 4: "03/04/2026" could have the day or the month first. Add --date-order`},
		{hrFile("03/04/2026"), DayFirst, "ida 04-03T22:59"},
		{hrFile("03/04/2026"), MonthFirst, "ida 03-04T22:59"},
		{hrFile("04/04/2026"), "", "ida 04-04T22:59"},
		{hrFile("03/04/2026", "13/04/2026"), "", "ida 04-03T22:59 ida 04-13T22:59"},
		{hrFile("03/04/2026", "04/13/2026"), "", "ida 03-04T22:59 ida 04-13T22:59"},
		{hrFile("13/04/2026", "04/13/2026"), "", "line 5 has \"04/13/2026\", with the month first, and line 4"},
		{hrFile("13/04/2026"), MonthFirst, "cannot be month-first"},
		{"Email,End date (MM/DD/YYYY)\nida@example.com,03/04/2026", "", "ida 03-04T22:59"},
		{hrFile("", "N/A", "9999-12-31", "2026-03-31") + "Total: 4\n", "", "ida 03-31T22:59"},
		{hrFile(""), "", "nothing to test"},
		{hrHeader + "Ida;ida@home.example;;;2026-03-31", "", `line 2: the row has a leaving date but no address under "Work Email"`},
		{hrFile("2026-03-31") + "Joe;;joe@example.com", "", "line 5: the row ends before its leaving date"},
		{"Email (Personal),Termination Date\na@b.c,2026-03-31", "", `The titles are "Email (Personal)", "Termination Date". Add --column member=TITLE`},
		{mac.String(), "", "ida 03-31T22:59"},
	} {
		if got := leaversIn(c.content, c.order); got != c.want && (!strings.HasPrefix(got, "error: ") || !strings.Contains(got, c.want)) {
			t.Errorf("%.200q gave %q; want %q", c.content, got, c.want)
		}
	}
}

func FuzzLeavers(f *testing.F) {
	for _, spellings := range dateSpellings {
		for _, date := range spellings {
			f.Add([]byte(hrFile(date)))
		}
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		file, err := parseLeavers(inMemory(content), Options{Order: DayFirst, Zone: time.UTC})
		if err != nil {
			return
		}
		for _, l := range file.Leavers {
			if l.Email == "" || l.Place.Line < 1 || !l.LeftAt.IsZero() && (l.LeftAt.Year() < 1970 || l.LeftAt.Year() > 2099) {
				t.Errorf("accepted %+v", l)
			}
		}
	})
}
