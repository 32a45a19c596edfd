package history

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Span is the time from From up to, but not including, To. A zero end is open, so the zero Span is all time.
type Span struct{ From, To time.Time }

// The years that a span may name.
const firstYear, lastYear = 1970, 2200

var (
	quarterForm  = regexp.MustCompile(`^(\d{4})[-T]?Q([1-4])$`)
	relativeForm = regexp.MustCompile(`^(\d{1,5})([HDW])$`)

	errSpanForm = errors.New("give a day (2026-03-31), a minute (2026-03-31T17:00), a month (2026-03), " +
		"a quarter (2026-Q1), a year, the last days or hours (30d, 12h), today, yesterday, or two of these as A..B")
)

// calendarUnits gives the length of a year, a month and a day, by how each is written.
var calendarUnits = map[string]struct{ months, days int }{
	"2006":        {months: 12},
	"2006-01":     {months: 1},
	time.DateOnly: {days: 1},
}

// ParseSpan reads an instant, a minute, a day, 2026-03, 2026-Q1, 2026, 30d, today, yesterday, or A..B of
// these, of which one side may be left out. Days and times without a zone are in the zone of now.
func ParseSpan(text string, now time.Time) (Span, error) {
	first, second, isRange := strings.Cut(text, "..")
	first = strings.TrimSpace(first)
	second = strings.TrimSpace(second)
	if !isRange {
		return parseUnit(first, now)
	}
	var span Span
	if first == "" && second == "" {
		return span, errSpanForm
	}
	if first != "" {
		start, err := parseUnit(first, now)
		if err != nil {
			return span, err
		}
		span.From = start.From
	}
	if second != "" {
		end, err := parseUnit(second, now)
		if err != nil {
			return span, err
		}
		span.To = end.To
		if relativeForm.MatchString(strings.ToUpper(second)) {
			span.To = end.From // 60d..30d ends 30 days ago
		}
		if !span.From.Before(span.To) {
			return span, fmt.Errorf("%s is after %s. Swap them", first, second)
		}
	}
	return span, nil
}

func parseUnit(text string, now time.Time) (Span, error) {
	zone := now.Location()
	stamp := strings.ToUpper(text)
	calendar := func(year int, month time.Month, day, months, days int) (Span, error) {
		if year < firstYear || year > lastYear {
			return Span{}, fmt.Errorf("%s is not between the years %d and %d", text, firstYear, lastYear)
		}
		return Span{startOfDay(year, month, day, zone), startOfDay(year, month+time.Month(months), day+days, zone)}, nil
	}
	switch stamp {
	case "TODAY":
		return calendar(now.Year(), now.Month(), now.Day(), 0, 1)
	case "YESTERDAY":
		return calendar(now.Year(), now.Month(), now.Day()-1, 0, 1)
	case "NOW":
		return Span{now, now.Add(time.Nanosecond)}, nil
	}
	if found := relativeForm.FindStringSubmatch(stamp); found != nil {
		count, _ := strconv.Atoi(found[1])
		var from time.Time
		switch found[2] {
		case "H":
			from = now.Add(-time.Duration(count) * time.Hour)
		case "D":
			from = now.AddDate(0, 0, -count)
		case "W":
			from = now.AddDate(0, 0, -7*count)
		}
		if count == 0 || from.Year() < firstYear {
			return Span{}, errSpanForm
		}
		return Span{from, now}, nil
	}
	if found := quarterForm.FindStringSubmatch(strings.Replace(stamp, " ", "T", 1)); found != nil {
		year, _ := strconv.Atoi(found[1])
		quarter, _ := strconv.Atoi(found[2])
		return calendar(year, time.Month(3*quarter-2), 1, 3, 0)
	}
	for layout, length := range calendarUnits {
		if at, err := time.Parse(layout, stamp); err == nil {
			return calendar(at.Year(), at.Month(), at.Day(), length.months, length.days)
		}
	}
	at, unit, ok := parseClock(stamp, zone)
	if !ok || at.Year() < firstYear || at.Year() > lastYear {
		return Span{}, errSpanForm
	}
	if unit < time.Minute {
		unit = time.Nanosecond // an instant
	}
	return Span{at, at.Add(unit)}, nil
}

// startOfDay allows for the zones whose clocks skip midnight when summer time begins.
func startOfDay(year int, month time.Month, day int, zone *time.Location) time.Time {
	start := time.Date(year, month, day, 0, 0, 0, 0, zone)
	if start.Hour() == 23 {
		return start.Add(time.Hour)
	}
	return start
}

// parseClock reads a date with a time of day, and gives the size of its last unit.
func parseClock(text string, zone *time.Location) (at time.Time, unit time.Duration, ok bool) {
	stamp, isUTC := strings.CutSuffix(strings.ToUpper(text), " UTC")
	stamp = strings.Replace(stamp, " ", "T", 1)
	if isUTC {
		zone = time.UTC
	}
	for layout, unit := range map[string]time.Duration{
		"2006-01-02T15:04": time.Minute, "2006-01-02T15:04Z07:00": time.Minute,
		"2006-01-02T15:04:05": time.Second, time.RFC3339: time.Second,
	} {
		if at, err := time.ParseInLocation(layout, stamp, zone); err == nil {
			if strings.ContainsAny(stamp, ".,") {
				unit = time.Nanosecond
			}
			return at, unit, true
		}
	}
	return at, 0, false
}

// String says the span in words, in the zone of its own times.
func (s Span) String() string {
	const day, minute = time.DateOnly, "2006-01-02 15:04"
	isMidnight := func(t time.Time) bool { return t.Equal(startOfDay(t.Year(), t.Month(), t.Day(), t.Location())) }
	last := s.To.Add(-time.Nanosecond)
	layout := minute
	if isMidnight(s.From) && isMidnight(s.To) {
		layout = day
	}
	switch {
	case s.From.IsZero() && s.To.IsZero():
		return "the whole record"
	case s.To.IsZero():
		return s.From.Format(layout+" MST") + " onwards"
	case s.From.IsZero():
		return "the time up to " + last.Format(layout+" MST")
	case s.To.Sub(s.From) < time.Minute:
		return s.From.Format(time.DateTime + " MST")
	case s.From.Format(layout) == last.Format(layout):
		return s.From.Format(layout + " MST")
	}
	return s.From.Format(layout) + " to " + last.Format(layout+" MST")
}
