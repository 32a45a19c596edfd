package roster

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/groupsnap/groupsnap/internal/words"
)

// unusedRows are the rows of a table that were passed over, by reason.
type unusedRows []passedOver

type passedOver struct {
	noun   string
	reason string
	count  int
	lines  []string // the first few
}

// add takes a reason that can follow "3 rows".
func (u *unusedRows) add(reason string, line int) { u.addSome("row", reason, line) }

// addSome is for a row of which only something, such as a date, was passed over.
func (u *unusedRows) addSome(noun, reason string, line int) {
	const mostLines = 10
	i := 0
	for i < len(*u) && (*u)[i].reason != reason {
		i++
	}
	if i == len(*u) {
		*u = append(*u, passedOver{noun: noun, reason: reason})
	}
	p := &(*u)[i]
	p.count++
	if len(p.lines) < mostLines {
		p.lines = append(p.lines, strconv.Itoa(line))
	}
}

// listed joins the first items of a list that has total.
func listed(items []string, total int) string {
	text := strings.Join(items, ", ")
	if total > len(items) {
		text += fmt.Sprintf(" and %d more", total-len(items))
	}
	return text
}

// remark says which sheet a sentence is about.
func (t *table) remark(sentence string) string {
	if t.Sheet == "" {
		return sentence
	}
	return "Sheet " + quote(t.Sheet) + ": " + sentence
}

// leftOut names the rows that were passed over, and some columns.
func (t *table) leftOut(columns []int) (remarks []string) {
	var rows unusedRows
	for _, r := range t.above {
		rows.add("above the header", r.Line)
	}
	unit := "line"
	if t.Sheet != "" {
		unit = "row"
	}
	for _, p := range append(rows, t.unused...) {
		remarks = append(remarks, t.remark(fmt.Sprintf("Left out %d %s %s (%s %s).",
			p.count, words.Plural(p.noun, p.count), p.reason, words.Plural(unit, p.count), listed(p.lines, p.count))))
	}
	if len(columns) > 0 {
		remarks = append(remarks,
			t.remark(fmt.Sprintf("Did not use the %s %s.", words.Plural("column", len(columns)), t.labels(columns))))
	}
	return remarks
}

// unreadSheet names a sheet that was not read, unless it is empty.
func unreadSheet(s sheet, cause error) []string {
	if errors.Is(cause, errEmpty) {
		return nil
	}
	reason := strings.TrimPrefix(cause.Error(), "sheet "+strconv.Quote(s.name)+", ")
	return []string{fmt.Sprintf("Did not read the sheet %s: %s.", quote(s.name), reason)}
}
