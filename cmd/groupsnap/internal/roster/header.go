package roster

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/xuri/excelize/v2"
)

// none is the place of a column that a file does not have.
const none = -1

var inBrackets = regexp.MustCompile(`\s*[(\[].*`)

// header is a row that is read as the titles of columns.
type header struct {
	row
	names []string // of the cells, folded
	given Columns
}

func newHeader(r row, given Columns) header {
	h := header{row: r, given: given}
	for _, c := range r.cells {
		h.names = append(h.names, foldTitle(c.text))
	}
	return h
}

// fold keeps only letters and digits, in lower case.
func fold(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, text)
}

func foldTitle(title string) string { return strings.TrimSuffix(fold(title), "required") }

// plainTitle folds a title without its remark in brackets, and without the section that a report puts before it.
func plainTitle(title string) string {
	if len(title) > maxNameBytes {
		return ""
	}
	title = inBrackets.ReplaceAllString(title, "")
	return foldTitle(title[strings.LastIndex(title, ":")+1:])
}

func wordsOf(text string) []string {
	text = text[:min(len(text), maxNameBytes)]
	return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) })
}

// where gives the columns whose title passes a test.
func (h header) where(passes func(title string) bool) (columns []int) {
	for _, c := range h.cells {
		if passes(c.text) {
			columns = append(columns, c.column)
		}
	}
	return columns
}

// titled gives the columns with a title that the user typed.
func (h header) titled(typed string) []int {
	exact := h.where(func(title string) bool { return title == typed })
	if len(exact) > 0 || fold(typed) == "" {
		return exact
	}
	return h.where(func(title string) bool {
		if strings.ContainsRune(title, utf8.RuneError) { // a code page's letters are lost by now
			return fold(onlyASCII(title)) == fold(onlyASCII(typed))
		}
		return fold(title) == fold(typed)
	})
}

func onlyASCII(text string) string {
	return strings.Map(func(r rune) rune {
		if r >= utf8.RuneSelf {
			return -1
		}
		return r
	}, text)
}

// chosen gives the columns that the user named, in their order.
func (h header) chosen(name string) (columns []int) {
	for _, title := range h.given.titles[name] {
		columns = append(columns, h.titled(title)...)
	}
	return columns
}

func (h header) isChosen(column int) bool {
	return slices.ContainsFunc(h.given.names, func(name string) bool { return slices.Contains(h.chosen(name), column) })
}

// find gives the columns that the user named, or else those with the first of the usual titles that any has.
// name is empty for a column that a user cannot name.
func (h header) find(name string, usual ...string) []int {
	columns := h.chosen(name)
	if len(columns) > 0 || h.given.isDenied(name) {
		return columns
	}
	for _, wanted := range usual {
		for i, folded := range h.names {
			if folded == wanted && !h.isChosen(h.cells[i].column) {
				columns = append(columns, h.cells[i].column)
			}
		}
		if len(columns) > 0 {
			break
		}
	}
	return columns
}

func first(columns []int) int {
	if len(columns) == 0 {
		return none
	}
	return columns[0]
}

// label names a column in a message.
func (h header) label(column int) string {
	if title := h.cell(column); title != "" {
		return quote(title)
	}
	letters, _ := excelize.ColumnNumberToName(column + 1)
	return letters + " (no title)"
}

func (h header) labels(columns []int) string {
	const most = 40
	var labels []string
	for _, column := range columns[:min(len(columns), most)] {
		labels = append(labels, h.label(column))
	}
	return listed(labels, len(columns))
}

// refuse lists the titles, so that the user can choose among them.
func (h header) refuse(cause, fix string) error {
	titles := h.labels(h.where(func(string) bool { return true }))
	return fmt.Errorf("%s: %s. The titles are %s. %s", h.Place, cause, titles, fix)
}

func (h header) refuseTwice(name string, column int) error {
	fix := "Remove or rename one"
	if name != "" {
		fix += ", or choose another with " + flagFor(name, "TITLE")
	}
	return h.refuse("the header has two columns named "+h.label(column), fix)
}

// isRepeatedBy is true for the header of a second file that was pasted below.
func (h header) isRepeatedBy(r row) bool {
	if len(r.cells) != len(h.cells) {
		return false
	}
	for i, c := range r.cells {
		if strings.Contains(c.text, "@") || c.column != h.cells[i].column || foldTitle(c.text) != h.names[i] {
			return false
		}
	}
	return true
}
