package roster

import (
	"fmt"
	"strconv"
)

const (
	maxFileBytes     = 256 << 20
	maxUnzippedBytes = 1 << 30
	maxLineBytes     = 16 << 20
	maxCellBytes     = 8 << 20 // GAM puts all the members of a group in one cell
	maxColumns       = 16_384  // as in Excel
	maxNameBytes     = 1000    // of an address, an id, a group's name or a date
	maxTitleRows     = 50
	maxQuotedRunes   = 60
)

// limitError is a refusal that holds for the whole file, whichever sheet it is about.
type limitError string

func (e limitError) Error() string { return string(e) }

func overLimit(what string, bytes int, fix string) error {
	return limitError(fmt.Sprintf("%s is over the limit of %d MiB. %s", what, bytes>>20, fix))
}

var (
	errTooLarge = overLimit("the file", maxFileBytes, "Split it, and give one part at a time")
	errUnzipped = overLimit("the unpacked workbook", maxUnzippedBytes,
		"Delete the sheets that are not needed, such as a review's Access sheets, or save the sheet as CSV")
	errLongLine = overLimit("the row", maxLineBytes, "Check that the file is a table, and split the row")
	errLongCell = overLimit("a cell", maxCellBytes, "Look for a quote that is not closed, or shorten the cell")
	errWideRow  = limitError(fmt.Sprintf("the row is over the limit of %d columns. Delete those that are not needed",
		maxColumns))
)

// quote gives the start of a cell, for a message.
func quote(cell string) string {
	runes := 0
	for i := range cell {
		if runes == maxQuotedRunes {
			return strconv.Quote(cell[:i] + "…")
		}
		runes++
	}
	return strconv.Quote(cell)
}
