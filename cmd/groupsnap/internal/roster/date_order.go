package roster

import (
	"fmt"
	"slices"
	"strings"
)

// orderIn reads a title such as "End date (DD/MM/YYYY)".
func orderIn(title string) DateOrder {
	switch hint := fold(inBrackets.FindString(title)); {
	case strings.HasPrefix(hint, "ddmm"):
		return DayFirst
	case strings.HasPrefix(hint, "mmdd"):
		return MonthFirst
	}
	return ""
}

// settleOrder finds the one order in which all the dates exist. It never guesses, and gives none if either will do.
func settleOrder(rows []job, given DateOrder) (DateOrder, error) {
	misfit := func(order DateOrder) *job {
		if i := slices.IndexFunc(rows, func(r job) bool { return !r.left.fits(order) }); i >= 0 {
			return &rows[i]
		}
		return nil
	}
	notDay := misfit(DayFirst)
	notMonth := misfit(MonthFirst)
	switch {
	case notDay != nil && notMonth != nil:
		return "", fmt.Errorf("%s has %s, with the month first, and %s has %s, with the day first. "+
			"Write all dates as 2026-03-31",
			notDay.Place, quote(notDay.leftCell), notMonth.Place, quote(notMonth.leftCell))
	case given != "" && misfit(given) != nil:
		return "", fmt.Errorf("%s: %s cannot be %s. Correct it, or --date-order",
			misfit(given).Place, quote(misfit(given).leftCell), given)
	case given != "":
		return given, nil
	case notDay != nil:
		return MonthFirst, nil
	case notMonth != nil:
		return DayFirst, nil
	}
	if i := slices.IndexFunc(rows, func(r job) bool { return r.left.isAmbiguous() }); i >= 0 {
		return "", fmt.Errorf("%s: %s could have the day or the month first. "+
			"Add --date-order day-first or --date-order month-first",
			rows[i].Place, quote(rows[i].leftCell))
	}
	return "", nil
}

// remarksOnOrder says what the reader should check about the order of days and months.
func remarksOnOrder(dated []job, order DateOrder) (remarks []string) {
	if slices.ContainsFunc(dated, func(j job) bool { return j.left.isAmbiguous() }) {
		remarks = append(remarks, "Dates are read "+string(order)+".")
	}
	// A spreadsheet that is set to the other order turns the dates that it can into numbers, wrongly, and leaves the
	// rest as text.
	hasText := slices.ContainsFunc(dated, func(j job) bool { return j.left.isOrderOpen })
	maySwap := slices.ContainsFunc(dated, func(j job) bool { return j.left.isSerial && j.left.second <= 12 })
	if hasText && maySwap {
		remarks = append(remarks,
			"Some dates are text and some are not. Check that a spreadsheet has not swapped days and months.")
	}
	return remarks
}
