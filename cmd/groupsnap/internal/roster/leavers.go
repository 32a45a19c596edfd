package roster

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/history"
)

// The columns of an HR export, folded, best first.
var (
	addressHeaders = []string{
		"workemail", "workemailaddress", "emailwork", "primaryworkemail", "businessemail", "companyemail", "corporateemail",
		"employeeemail", "primaryemail", "memberemail", "useremail", "email", "emailaddress", "mail", "userprincipalname",
	}
	leavingHeaders = []string{
		"terminationdate", "dateoftermination", "termdate", "terminationeffectivedate", "terminatedon", "terminatedat",
		"terminationtime", "terminated", "termination", "separationdate", "leavingdate", "leavedate", "dateofleaving",
		"leftat", "lefton", "dateleft", "left", "exitdate", "departuredate", "lastdayofwork", "lastworkingday",
		"lastdayworked", "lastdayofemployment", "lastday", "employmentenddate", "enddate",
	}
	inBrackets = regexp.MustCompile(`\s*[(\[].*`)
	// What HR systems put in the date's place for someone who has not left.
	notLeft = regexp.MustCompile(`(?i)^(|-+|[–—]|n/?a|null|none|active|0000-00-00( 00:00:00)?|2958465)$`)

	errNoLeaverHeader = fmt.Errorf("no header in the first %d rows names a column of addresses and "+
		`a column of leaving dates. Call them "Work Email" and "Termination Date"`, maxTitleRows)
)

// LeaverFile is what an HR export says.
type LeaverFile struct {
	Leavers []history.Leaver
	// Remarks say how the file was read.
	Remarks []string
}

type leaverRow struct {
	place         history.Place
	address, cell string
	date          written
}

// leaverTable reads the rows of one CSV file or sheet.
type leaverTable struct {
	header
	is1904           bool
	address, leaving int
	titles           [2]string // of the two columns
	rows             []leaverRow
	undated          int
}

// ReadLeavers reads an HR export. order may be empty if the file itself settles it. zone is that of dates with none.
func ReadLeavers(path string, order DateOrder, zone *time.Location) (*LeaverFile, error) {
	content, err := readLimited(path)
	if err != nil {
		return nil, err
	}
	file, err := parseLeavers(content, order, zone)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return file, nil
}

func parseLeavers(content []byte, order DateOrder, zone *time.Location) (*LeaverFile, error) {
	sheets, err := readTables(content, func(is1904 bool) *leaverTable { return &leaverTable{is1904: is1904} })
	if errors.Is(err, errNoHeader) {
		return nil, errNoLeaverHeader
	} else if err != nil {
		return nil, err
	}
	file := &LeaverFile{}
	var rows []leaverRow
	for _, sheet := range sheets {
		t := sheet.table
		if sheet.err != nil {
			return nil, sheet.err
		}
		remark := fmt.Sprintf("Read %d from the columns %q and %q.", len(t.rows), t.titles[0], t.titles[1])
		if t.undated > 0 {
			remark += fmt.Sprintf(" Left out %d with no leaving date.", t.undated)
		}
		file.Remarks, rows = append(file.Remarks, remark), append(rows, t.rows...)
		order = cmp.Or(order, orderIn(t.titles[1]))
	}
	if len(rows) == 0 {
		return nil, errors.New("no row has both an address and a leaving date, so there is nothing to test")
	}
	if order, err = settleOrder(rows, order); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(rows, func(r leaverRow) bool { return r.date.isAmbiguous() }) {
		file.Remarks = append(file.Remarks, "Dates are read "+string(order)+".")
	}
	// A spreadsheet that is set to the other order turns the dates that it can into numbers, wrongly, and leaves the
	// rest as text.
	if slices.ContainsFunc(rows, func(r leaverRow) bool { return r.date.loose }) &&
		slices.ContainsFunc(rows, func(r leaverRow) bool { return r.date.isSerial && r.date.second <= 12 }) {
		file.Remarks = append(file.Remarks,
			"Some dates are text and some are not. Check that a spreadsheet has not swapped days and months.")
	}
	for _, r := range rows {
		file.Leavers = append(file.Leavers, history.Leaver{Email: r.address, LeftAt: r.date.time(order, zone)})
	}
	return file, nil
}

// orderIn reads a title such as "End date (DD/MM/YYYY)".
func orderIn(title string) DateOrder {
	switch hint := foldHeader([]string{inBrackets.FindString(title)})[0]; {
	case strings.HasPrefix(hint, "ddmm"):
		return DayFirst
	case strings.HasPrefix(hint, "mmdd"):
		return MonthFirst
	}
	return ""
}

// settleOrder finds the one order in which all the dates exist. It never guesses.
func settleOrder(rows []leaverRow, given DateOrder) (DateOrder, error) {
	misfit := func(order DateOrder) *leaverRow {
		if i := slices.IndexFunc(rows, func(r leaverRow) bool { return !r.date.fits(order) }); i >= 0 {
			return &rows[i]
		}
		return nil
	}
	notDay, notMonth := misfit(DayFirst), misfit(MonthFirst)
	switch {
	case notDay != nil && notMonth != nil:
		return "", fmt.Errorf("%s has %q, with the month first, and %s has %q, with the day first. "+
			"Write all dates as 2026-03-31",
			notDay.place, notDay.cell, notMonth.place, notMonth.cell)
	case given != "" && misfit(given) != nil:
		return "", fmt.Errorf("%s: %q cannot be %s. Correct it, or --date-order",
			misfit(given).place, misfit(given).cell, given)
	case given != "":
		return given, nil
	case notDay != nil:
		return MonthFirst, nil
	}
	if i := slices.IndexFunc(rows, func(r leaverRow) bool { return r.date.isAmbiguous() }); i >= 0 && notMonth == nil {
		return "", fmt.Errorf("%s: %q could have the day or the month first. "+
			"Add --date-order day-first or --date-order month-first",
			rows[i].place, rows[i].cell)
	}
	return DayFirst, nil
}

func (t *leaverTable) readHeader(cells []string) (bool, error) {
	names, plain := foldHeader(cells), slices.Clone(cells)
	for i := range plain {
		plain[i] = inBrackets.ReplaceAllString(plain[i], "")
	}
	var addressTwice, leavingTwice bool
	t.address, addressTwice = findColumn(names, addressHeaders...)
	t.leaving, leavingTwice = findColumn(foldHeader(plain), leavingHeaders...)
	if t.address < 0 || t.leaving < 0 {
		return false, nil
	}
	if t.titles = [2]string{cells[t.address], cells[t.leaving]}; addressTwice || leavingTwice {
		return false, fmt.Errorf("two columns are called %q or %q. Delete or rename one", t.titles[0], t.titles[1])
	}
	return true, nil
}

func (t *leaverTable) addRow(at history.Place, r row) error {
	cell := r.cell(t.leaving)
	addresses, err := readMembers(r.cell(t.address))
	hasAddress := err == nil && len(addresses) > 0 && strings.Contains(addresses[0], "@")
	date, dateErr := readDate(cell, t.is1904)
	// The years 1900 and 9999 stand for no date.
	isUndated := notLeft.MatchString(cell) || dateErr == nil && (date.year <= 1970 || date.year >= 2099)
	anyAddress := slices.ContainsFunc(r, func(cell string) bool { return strings.Contains(cell, "@") })
	switch {
	case !anyAddress && (isUndated || dateErr != nil):
		return nil //nolint:nilerr // a total, or a footnote
	case t.leaving >= len(r) && at.Sheet == "":
		return errors.New("the row ends before its leaving date. The file may have been cut short: export it again")
	case isUndated:
		t.undated++
		return nil
	case dateErr != nil:
		return dateErr
	case err != nil:
		return err
	case !hasAddress:
		return fmt.Errorf("the row has a leaving date but no address under %q. Add it, or delete the row", t.titles[0])
	}
	for _, address := range addresses {
		t.rows = append(t.rows, leaverRow{at, address, cell, date})
	}
	return nil
}
