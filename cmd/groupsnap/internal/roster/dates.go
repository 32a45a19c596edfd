package roster

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// DateOrder says how to read a date such as 03/04/2026. It is a flag's value.
type DateOrder string

// The orders.
const (
	DayFirst   DateOrder = "day-first"
	MonthFirst DateOrder = "month-first"
)

// Set parses an order.
func (o *DateOrder) Set(text string) error {
	switch strings.ToLower(text) {
	case string(DayFirst), "day", "dmy":
		*o = DayFirst
	case string(MonthFirst), "month", "mdy":
		*o = MonthFirst
	default:
		return errors.New("give day-first or month-first")
	}
	return nil
}

func (o *DateOrder) String() string { return string(*o) }

// Type names the value in help.
func (*DateOrder) Type() string { return "order" }

var (
	clockForm = regexp.MustCompile(`(?:^|[\sT,]+|\s+AT\s+)(\d{1,2})` + // the hour
		`(?::(\d\d)(?::(\d\d)([.,]\d+)?)?\s*([AP])?|\s*([AP]))(?:\.?M\.?)?` + // minutes and so on, or only AM or PM
		`\s*(Z|UTC|GMT|(?:UTC|GMT)?\s*[+-]\d\d?(?::?\d\d)?)?$`)
	offsetForm  = regexp.MustCompile(`([+-])(\d\d?):?(\d\d)?$`)
	serialForm  = regexp.MustCompile(`^\d{5}([.,]\d+)?$`)
	compactForm = regexp.MustCompile(`^((?:19|20|99)\d\d)(\d\d)(\d\d)$`)
	dateWord    = regexp.MustCompile(`\d+|[\pL\x{fffd}]+`)
	// Weekdays and the small words of a date that is written out say nothing.
	fillerWord = regexp.MustCompile(`^(ST|ND|RD|TH|OF|THE|(MON|TUES?|WED(NES)?|THU(RS?)?|FRI|SAT(UR)?|SUN)(DAY)?|[年月日])$`)
)

// cellDate is a date as a cell has it.
type cellDate struct {
	year int
	// If isOrderOpen, first and second are day and month in an order that the cell does not give. Otherwise first is the month.
	first, second int
	isOrderOpen   bool
	isSerial      bool

	clock time.Duration  // since midnight
	zone  *time.Location // nil if the cell has none
}

// readDate reads the usual spellings. is1904 says from when a spreadsheet counts its days.
func readDate(cell string, is1904 bool) (d cellDate, err error) {
	text := strings.ToUpper(cell)
	bad := fmt.Errorf("%s is not understood as a date. Write it as 2026-03-31 or 2026-03-31 17:00", quote(cell))
	if len(cell) > maxNameBytes {
		return d, bad
	}
	if serialForm.MatchString(text) {
		serial, _ := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
		at, err := excelize.ExcelDateToTime(serial, is1904)
		at = at.Round(time.Second)
		clock := at.Sub(at.Truncate(24 * time.Hour))
		return cellDate{year: at.Year(), first: int(at.Month()), second: at.Day(), isSerial: true, clock: clock}, err
	}
	if found := clockForm.FindStringSubmatch(text); found != nil {
		text = strings.TrimSuffix(text, found[0])
		if !d.readClock(found) {
			return d, bad
		}
	}
	words := slices.DeleteFunc(dateWord.FindAllString(strings.TrimSuffix(text, " AT"), -1), fillerWord.MatchString)
	if found := compactForm.FindStringSubmatch(text); found != nil {
		words = found[1:]
	}
	if len(words) != 3 || strings.Contains(text, ":") {
		return d, bad
	}
	number := func(i int) int {
		n, _ := strconv.Atoi(words[i])
		return n
	}
	yearWord := 2
	switch {
	case len(words[0]) == 4 && number(0) > 0:
		yearWord = 0
		d.first = max(number(1), monthNamed(words[1]))
		d.second = number(2)
	case monthNamed(words[0]) > 0:
		d.first = monthNamed(words[0])
		d.second = number(1)
	case monthNamed(words[1]) > 0:
		d.first = monthNamed(words[1])
		d.second = number(0)
	default:
		d.first = number(0)
		d.second = number(1)
		d.isOrderOpen = true
	}
	d.year = number(yearWord)
	if len(words[yearWord]) == 2 && strings.Trim(words[yearWord], "0123456789") == "" {
		d.year += 2000
		if d.year >= 2070 {
			d.year -= 100
		}
	}
	exists := d.fits(DayFirst) || d.fits(MonthFirst)
	if d.year < 1000 || d.year > 9999 || !exists {
		return d, bad
	}
	return d, nil
}

// readClock takes the groups of clockForm, and reports whether they are a time of day.
func (d *cellDate) readClock(found []string) bool {
	number := func(text string) int {
		n, _ := strconv.Atoi(text)
		return n
	}
	hour := number(found[1])
	minute := number(found[2])
	second := number(found[3])
	half := found[5] + found[6]
	if hour > 23 || minute > 59 || second > 59 || half != "" && hour > 12 {
		return false
	}
	if half != "" {
		hour %= 12
	}
	if half == "P" {
		hour += 12
	}
	d.clock = time.Duration(hour)*time.Hour + time.Duration(minute)*time.Minute + time.Duration(second)*time.Second
	if offset := offsetForm.FindStringSubmatch(found[7]); offset != nil {
		seconds := number(offset[2])*3600 + number(offset[3])*60
		if offset[1] == "-" {
			seconds = -seconds
		}
		d.zone = time.FixedZone("", seconds)
	} else if found[7] != "" {
		d.zone = time.UTC
	}
	return true
}

func monthNamed(word string) int {
	for month := time.January; month <= time.December; month++ {
		if len(word) >= 3 && strings.HasPrefix(strings.ToUpper(month.String()), word) {
			return int(month)
		}
	}
	return 0
}

func (d cellDate) monthAndDay(order DateOrder) (time.Month, int) {
	if d.isOrderOpen && order == DayFirst {
		return time.Month(d.second), d.first
	}
	return time.Month(d.first), d.second
}

// fits reports whether the date exists when it is read in an order.
func (d cellDate) fits(order DateOrder) bool {
	month, day := d.monthAndDay(order)
	_, gotMonth, gotDay := time.Date(d.year, month, day, 0, 0, 0, 0, time.UTC).Date()
	return gotMonth == month && gotDay == day
}

func (d cellDate) isAmbiguous() bool {
	return d.isOrderOpen && d.first != d.second && d.fits(DayFirst) && d.fits(MonthFirst)
}

// start gives a date with no time as the first instant of its day.
func (d cellDate) start(order DateOrder, zone *time.Location) time.Time {
	month, day := d.monthAndDay(order)
	return time.Date(d.year, month, day, 0, 0, int(d.clock.Seconds()), 0, cmp.Or(d.zone, zone))
}

// end gives a date with no time as the last instant of its day. HR systems write such a date with 00:00 too.
// If that has a zone, it is a time, unless the file has only whole days.
func (d cellDate) end(order DateOrder, zone *time.Location, hasWholeDays bool) time.Time {
	if d.clock != 0 || d.zone != nil && !hasWholeDays {
		return d.start(order, zone)
	}
	month, day := d.monthAndDay(order)
	return time.Date(d.year, month, day, 23, 59, 59, 999_999_000, cmp.Or(d.zone, zone))
}

// placeholder matches what HR systems put in the place of a date that there is not.
var placeholder = regexp.MustCompile(`(?i)^(-+|[–—]|#?n/?a|null|none|active|[01]|2958465|` +
	`(0+[-/.]0+[-/.]0+|0001-01-01|0?1[/.]0?1[/.]0001|1/0/1900|00[/.]01[/.]1900)([ T].*)?|0{8})$`)

// readOptionalDate returns nil for an empty cell or a placeholder, such as a day in 1900 or 9999.
func readOptionalDate(cell string, is1904 bool) (*cellDate, error) {
	if cell == "" || len(cell) <= maxNameBytes && placeholder.MatchString(cell) {
		return nil, nil
	}
	date, err := readDate(cell, is1904)
	if err != nil || date.year <= 1970 || date.year >= 2099 {
		return nil, err
	}
	return &date, nil
}
