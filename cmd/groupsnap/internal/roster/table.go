package roster

import (
	"errors"
	"fmt"
	"slices"
)

var (
	errEmpty    = errors.New("the file is empty")
	errNoHeader = fmt.Errorf("there is no header in the first %d rows, with addresses below it", maxTitleRows)
	errTooMany  = errors.New("there are more cells than the header has columns. " +
		"Put quotes around a cell that holds the delimiter")
)

// table is a sheet whose header has been found.
type table struct {
	header
	is1904 bool
	above  []row
	all    rows
	// isGuessed means that the header was found by its place, as its titles are not the usual ones.
	isGuessed bool
	contents  map[int]*contents // by column, once it is surveyed
	unused    unusedRows
}

// findTable takes the first row that isHeader knows by its titles. Failing that, it guesses.
func findTable(s sheet, given Columns, isHeader func(*table) bool) (*table, error) {
	var guess *table
	failure := errEmpty
	for _, all := range s.splits {
		var head []row
		at := func(i int) *table {
			return &table{header: newHeader(head[i], given), is1904: s.is1904, above: head[:i], all: all}
		}
		for r, err := range all {
			if err != nil {
				return nil, err
			}
			failure = errNoHeader
			head = append(head, r)
			if t := at(len(head) - 1); isHeader(t) {
				return t, nil
			}
			if len(head) == maxTitleRows {
				break
			}
		}
		if i := likeliestHeader(head); i != none && (guess == nil || len(head[i].cells) > len(guess.cells)) {
			guess = at(i)
			guess.isGuessed = true
		}
	}
	if guess == nil {
		return nil, failure
	}
	return guess, nil
}

// likeliestHeader gives the widest row that has no address, and is above one that has.
func likeliestHeader(head []row) int {
	widest := none
	likeliest := none
	for i, r := range head {
		switch {
		case r.hasAddress():
			likeliest = widest
		case len(r.cells) > 0 && (widest == none || len(r.cells) > len(head[widest].cells)):
			widest = i
		}
	}
	if likeliest == none && widest != none && len(head[widest].cells) > 1 {
		return widest // its titles are still worth listing
	}
	return likeliest
}

func (r row) hasAddress() bool {
	return slices.ContainsFunc(r.cells, func(c cell) bool { return domainIn(c.text) != "" })
}

// eachRow gives the rows under the header to use, and puts the row's place before any error.
func (t *table) eachRow(use func(row) error) error {
	for r, err := range t.all {
		switch {
		case err != nil:
			return err
		case r.Line <= t.Line:
		case r.broken != nil:
			err = r.broken
		case t.isRepeatedBy(r):
		case r.Sheet == "" && r.cells[len(r.cells)-1].column >= t.width:
			err = errTooMany
		default:
			err = use(r)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", r.Place, err)
		}
	}
	return nil
}

// sheetResult is what came of one sheet.
type sheetResult[T any] struct {
	sheet sheet
	table *table // nil if it has no header
	found T
	err   error
}

// readSheets reads each visible sheet. It fails only for what concerns the whole file.
func readSheets[T any](
	sheets []sheet, given Columns, isHeader func(*table) bool, read func(*table) (T, error),
) ([]sheetResult[T], error) {
	var results []sheetResult[T]
	var tables []*table
	for _, s := range sheets {
		r := sheetResult[T]{sheet: s, err: errHidden}
		if !s.isHidden {
			r.table, r.err = findTable(s, given, isHeader)
		}
		if r.table != nil {
			tables = append(tables, r.table)
			r.found, r.err = read(r.table)
		}
		_, isLimit := errors.AsType[limitError](r.err)
		_, isDamaged := errors.AsType[damageError](r.err)
		if isLimit || isDamaged {
			return nil, r.err
		}
		results = append(results, r)
	}
	return results, given.checkFound(tables)
}

var errHidden = errors.New("it is hidden. Unhide it to have it read")

// isTitled is true for a sheet that is plainly meant to be read, so that a mistake in it stops the command.
func (r sheetResult[T]) isTitled() bool {
	return r.table != nil && !r.table.isGuessed && !errors.Is(r.err, errNotRoster)
}

// likeliestError says why no sheet could be read. example is a header that would do.
func likeliestError[T any](results []sheetResult[T], example string) error {
	var best *sheetResult[T]
	for i, r := range results {
		if r.table != nil && (best == nil || len(r.table.cells) > len(best.table.cells)) {
			best = &results[i]
		}
	}
	switch {
	case best != nil:
		return best.err
	case len(results) == 1 && !errors.Is(results[0].err, errNoHeader):
		return results[0].err
	}
	return fmt.Errorf("%w. Add one, such as %q, or name its titles with --column NAME=TITLE", errNoHeader, example)
}
