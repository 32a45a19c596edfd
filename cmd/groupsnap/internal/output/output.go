// Package output writes rows as a table, CSV, JSON or JSON Lines, and keeps stored text from acting on a terminal.
package output

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/groupsnap/groupsnap/schema"
)

// Format is the value of --format.
type Format string

// The formats.
const (
	Table     Format = "table"
	CSV       Format = "csv"
	JSONArray Format = "json"
	JSONL     Format = "jsonl"
	// Upload is the Admin console's CSV, which only `members` writes.
	Upload Format = "upload"
)

// Set parses a format's name.
func (f *Format) Set(text string) error {
	*f = Format(strings.ToLower(text))
	if !slices.Contains([]Format{Table, CSV, JSONArray, JSONL, Upload}, *f) {
		return errors.New("give table, csv, json or jsonl")
	}
	return nil
}

func (f *Format) String() string { return string(*f) }

// Type names the value in help.
func (*Format) Type() string { return "format" }

// Layout is how rows look in a table. CSV and JSON Lines always have every column.
type Layout[T any] struct {
	Header []string
	// Cells gives one text for each title of Header.
	Cells func(T) []string
	// SortKey, if set, orders the rows.
	SortKey func(T) string
	// Hide, if set, keeps rows that are only clutter out of a table.
	Hide func(T) bool
	// OmitSame names the columns to leave out if every row has the same text in them.
	OmitSame map[string]bool
}

func (l Layout[T]) omitSame(rows []tableRow) {
	for i, name := range l.Header {
		differs := func(row tableRow) bool { return row.cells[i] != rows[0].cells[i] }
		if l.OmitSame[name] && !slices.ContainsFunc(rows, differs) {
			for _, row := range rows {
				row.cells[i] = ""
			}
		}
	}
}

func (l Layout[T]) tableRow(row T) tableRow {
	if l.SortKey == nil {
		return tableRow{cells: l.Cells(row)}
	}
	return tableRow{l.SortKey(row), l.Cells(row)}
}

// Write writes the rows and returns how many there were. A table of no rows is not written.
func Write[T any](out io.Writer, format Format, layout Layout[T], rows iter.Seq2[T, error]) (count int, err error) {
	buffer := bufio.NewWriter(out)
	var table []tableRow
	var write func(*T) error // nil for a table, which needs all rows to find its widths
	switch format {
	case CSV, Upload:
		csv, err := schema.NewCSVWriter[T](buffer)
		if err != nil {
			return 0, err
		}
		write = csv.Write
	case JSONL:
		write = func(row *T) error { return JSON(buffer, row) }
	case JSONArray:
		_ = buffer.WriteByte('[') // errors stay in the buffer until it is flushed
		write = func(row *T) error {
			if count > 0 {
				_ = buffer.WriteByte(',')
			}
			return JSON(buffer, row)
		}
	case Table:
	}
	for row, err := range rows {
		switch {
		case err != nil:
		case write != nil:
			err = write(&row)
		case layout.Hide == nil || !layout.Hide(row):
			table = append(table, layout.tableRow(row))
		}
		if err != nil {
			return count, err
		}
		count++
	}
	if format == JSONArray {
		_, _ = buffer.WriteString("]\n")
	}
	layout.omitSame(table)
	writeTable(buffer, layout.Header, table, terminalWidth(out))
	return count, buffer.Flush()
}

// JSON writes a value on one line. It also escapes the control characters that JSON lets through.
func JSON[T any](out io.Writer, value T) error {
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return err
	}
	text := line.String()
	for {
		i := strings.IndexFunc(text, func(r rune) bool { return r >= 0x7f && r <= 0x9f })
		if i < 0 {
			break
		}
		control, _ := utf8.DecodeRuneInString(text[i:])
		text = strings.ReplaceAll(text, string(control), fmt.Sprintf(`\u%04x`, control))
	}
	_, err := io.WriteString(out, text)
	return err
}

// Clean makes text safe for one line of a terminal: no escapes, and no overrides of the writing direction.
func Clean(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r >= ' ' && r < 0x7f:
			return r
		case r == '\n', r == '\r', r == '\t', r == '\u2028', r == '\u2029':
			return ' '
		case unicode.IsControl(r), r >= '\u202a' && r <= '\u202e', r >= '\u2066' && r <= '\u2069':
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
