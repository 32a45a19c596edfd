package output

import (
	"bufio"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/mattn/go-runewidth"
	"golang.org/x/term"
)

const (
	gutter    = 2
	narrowest = 20
	// widestPiped keeps one long description from padding every line of a file.
	widestPiped = 254
)

type tableRow struct {
	key   string
	cells []string
}

// IsTerminal reports whether out is a terminal.
func IsTerminal(out io.Writer) bool {
	file, ok := out.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// terminalWidth is 0 if there is no limit.
func terminalWidth(out io.Writer) int {
	if columns, err := strconv.Atoi(os.Getenv("COLUMNS")); err == nil && columns > 0 {
		return columns
	}
	if file, ok := out.(*os.File); ok {
		width, _, _ := term.GetSize(int(file.Fd()))
		return max(0, width)
	}
	return 0
}

// writeTable leaves out columns that are empty throughout. To fit the width it
// wraps at spaces, or gives up columns: an address that is cut in two is of no use.
func writeTable(out *bufio.Writer, header []string, rows []tableRow, limit int) {
	if len(rows) == 0 {
		return
	}
	slices.SortStableFunc(rows, func(a, b tableRow) int { return strings.Compare(a.key, b.key) })
	widths := make([]int, len(header))
	for _, row := range rows {
		for i, cell := range row.cells {
			row.cells[i] = Clean(cell)
			if cell != "" {
				widths[i] = min(widestPiped, max(widths[i], len(header[i]), displayWidth(row.cells[i])))
			}
		}
	}
	if limit > 0 && !shrink(widths, rows, limit) {
		for _, row := range rows {
			writeRecord(out, header, row.cells, limit)
		}
		return
	}
	writeRow(out, slices.Clone(header), widths)
	for _, row := range rows {
		writeRow(out, row.cells, widths)
	}
}

// shrink narrows the columns of several words, and reports whether the table then fits.
func shrink(widths []int, rows []tableRow, limit int) bool {
	if totalWidth(widths) <= limit {
		return true
	}
	spare := make([]int, len(widths))
	for i, width := range widths {
		least := narrowest
		for _, row := range rows {
			for word := range strings.FieldsSeq(row.cells[i]) {
				least = max(least, displayWidth(word))
			}
		}
		spare[i] = width - least
	}
	for totalWidth(widths) > limit && slices.Max(spare) > 0 {
		i := slices.Index(spare, slices.Max(spare))
		widths[i]--
		spare[i]--
	}
	return totalWidth(widths) <= limit
}

// writeRecord lets a row flow over as many lines as it needs. Cells after the first two are labelled.
func writeRecord(out *bufio.Writer, header, cells []string, limit int) {
	const indent = "    "
	line := ""
	for i, cell := range cells {
		if cell == "" {
			continue
		}
		if i >= 2 {
			cell = strings.ToLower(header[i]) + ": " + cell
		}
		if line != "" && displayWidth(line)+gutter+displayWidth(cell) <= limit {
			line += strings.Repeat(" ", gutter) + cell
			continue
		}
		for cell != "" {
			if line != "" {
				_, _ = out.WriteString(line + "\n")
				line = indent
			}
			var part string
			part, cell = cutLine(cell, max(1, limit-len(line)))
			line += part
		}
	}
	_, _ = out.WriteString(line + "\n")
}

func totalWidth(widths []int) int {
	total := -gutter
	for _, width := range widths {
		if width > 0 {
			total += width + gutter
		}
	}
	return total
}

func writeRow(out *bufio.Writer, cells []string, widths []int) {
	for more := true; more; {
		more = false
		padding := 0
		for i, width := range widths {
			if width == 0 {
				continue
			}
			var line string
			line, cells[i] = cutLine(cells[i], width)
			if line != "" {
				// Errors stay in the buffer until it is flushed.
				_, _ = out.WriteString(strings.Repeat(" ", padding))
				_, _ = out.WriteString(line)
				padding = 0
			}
			padding += max(0, width-displayWidth(line)) + gutter
			more = more || cells[i] != ""
		}
		_ = out.WriteByte('\n')
	}
}

// cutLine takes what fits, and breaks at a space where it can.
func cutLine(text string, width int) (line, rest string) {
	if displayWidth(text) <= width {
		return text, ""
	}
	line = runewidth.Truncate(text, width, "")
	if at := strings.LastIndexByte(text[:len(line)+1], ' '); at > 0 {
		line = text[:at]
	}
	if line == "" {
		return text, ""
	}
	return line, strings.TrimLeft(text[len(line):], " ")
}

func displayWidth(text string) int {
	for i := range len(text) {
		if text[i] >= 0x80 {
			return runewidth.StringWidth(text)
		}
	}
	return len(text)
}
