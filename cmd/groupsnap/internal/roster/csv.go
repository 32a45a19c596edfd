package roster

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
)

var errQuote = errors.New(`extraneous or missing " in a quoted cell. ` +
	"Close or double the quote, or save the file again from a spreadsheet")

// csvReader splits lines into cells. Unlike encoding/csv, it can stop at a limit before it holds the whole row.
type csvReader struct {
	lines     *bufio.Scanner
	delimiter string
	line      int    // the number of the last one read
	rest      string // of that line
	rowBytes  int
	// isCareless is true once a quote has shown that the file's writer does not double them.
	isCareless bool
}

func (c *csvReader) rows(yield func(row, error) bool) {
	for {
		var r row
		r.Line = c.line + 1
		err := c.readRow(&r)
		switch {
		case errors.Is(err, io.EOF):
			return
		case errors.Is(err, errQuote):
			r.cells = nil
			r.broken = err
		case err != nil:
			yield(r, fmt.Errorf("%s: %w", r.Place, err))
			return
		case len(r.cells) == 0:
			continue
		}
		if !yield(r, nil) {
			return
		}
	}
}

func (c *csvReader) advance() (err error) {
	c.rest, err = nextLine(c.lines)
	c.line++
	c.rowBytes += len(c.rest) + 1
	if c.rowBytes > maxLineBytes {
		return errLongLine
	}
	return err
}

func (c *csvReader) readRow(r *row) error {
	c.rowBytes = 0
	if err := c.advance(); err != nil {
		return err
	}
	for hasMore := true; hasMore; r.width++ {
		text, err := c.readCell()
		switch {
		case err != nil:
			return err
		case len(text) > maxCellBytes:
			return errLongCell
		case r.width == maxColumns:
			return errWideRow
		}
		r.add(r.width, text)
		c.rest, hasMore = strings.CutPrefix(c.rest, c.delimiter)
	}
	return nil
}

// readCell stops before the delimiter.
func (c *csvReader) readCell() (string, error) {
	if inside, isQuoted := strings.CutPrefix(c.skipSpace(c.rest), `"`); isQuoted {
		c.rest = inside
		return c.readQuoted()
	}
	text, _, _ := strings.Cut(c.rest, c.delimiter)
	c.rest = c.rest[len(text):]
	c.isCareless = c.isCareless || strings.Contains(text, `"`)
	return text, nil
}

func (c *csvReader) skipSpace(text string) string {
	if c.delimiter == "\t" {
		return strings.TrimLeft(text, " \u00a0")
	}
	return strings.TrimLeft(text, " \u00a0\t")
}

func (c *csvReader) readQuoted() (string, error) {
	var text strings.Builder
	firstLine := c.line
	hasStrayQuote := false
	for text.Len() <= maxCellBytes {
		before, after, found := strings.Cut(c.rest, `"`)
		text.WriteString(before)
		next := c.skipSpace(after)
		switch {
		case !found && hasStrayQuote:
			return "", errQuote // to go on could swallow the rows below
		case !found:
			text.WriteByte('\n')
			err := c.advance()
			if errors.Is(err, io.EOF) {
				return "", errQuote
			}
			if err != nil {
				return "", err
			}
		case strings.HasPrefix(after, `"`):
			text.WriteByte('"')
			c.rest = after[1:]
		case next == "" || strings.HasPrefix(next, c.delimiter):
			c.rest = next
			return text.String(), nil
		case c.isCareless && c.line == firstLine:
			text.WriteByte('"')
			c.rest = after
			hasStrayQuote = true
		default:
			return "", errQuote
		}
	}
	return "", errLongCell
}
