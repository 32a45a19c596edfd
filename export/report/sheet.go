package report

import (
	"bufio"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"time"

	"github.com/xuri/excelize/v2"
)

type cellStyle int

const (
	textStyle cellStyle = iota
	wrappedStyle
	numberStyle
	timeStyle
	inputStyle
	dateInputStyle
	headerStyle
)

// column is one column of a sheet. Without a value it is left for the reviewer.
type column[T any] struct {
	name    string
	width   float64
	style   cellStyle
	value   func(T) cell
	choices []string
}

func text[T any](name string, width float64, value func(T) string) column[T] {
	return column[T]{name: name, width: width, value: func(row T) cell { return cell{text: value(row)} }}
}

func (c column[T]) wrapped() column[T] {
	c.style = wrappedStyle
	return c
}

func integer[T any](name string, value func(T) *int) column[T] {
	return column[T]{name: name, width: float64(len(name) + 4), style: numberStyle,
		value: func(row T) cell { return numberCell(value(row)) }}
}

func timestamp[T any](name string, value func(T) *time.Time) column[T] {
	return column[T]{name: name, width: 22, style: timeStyle, value: func(row T) cell { return timeCell(value(row)) }}
}

const columnLetters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"

// addSheets adds the rows to as many sheets as they need: "Members", "Members 2" and so on.
func addSheets[T any](b *book, name string, rows []T, columns []column[T]) error {
	return streamSheets(b, name, slices.Values(rows), len(rows), columns)
}

// streamSheets is addSheets for a known count of rows that are taken only when the book is written.
func streamSheets[T any](b *book, name string, rows iter.Seq[T], count int, columns []column[T]) error {
	next, stop := iter.Pull(rows)
	b.stops = append(b.stops, stop)
	for done := 0; done == 0 || done < count; done += b.rowsPerSheet {
		sheet := name
		if done > 0 {
			sheet = fmt.Sprintf("%s %d", name, done/b.rowsPerSheet+1)
		}
		length := min(b.rowsPerSheet, count-done)
		if err := layOut(b, sheet, length, columns); err != nil {
			return fmt.Errorf("the sheet %s: %w", sheet, err)
		}
		b.sheets = append(b.sheets, func(out *bufio.Writer) { writeRows(b, out, next, length, columns) })
	}
	return nil
}

func writeRows[T any](b *book, out *bufio.Writer, next func() (T, bool), count int, columns []column[T]) {
	var xml, number []byte
	for n := range count {
		row, _ := next()
		number = strconv.AppendInt(number[:0], int64(n+2), 10) // the header is row 1
		xml = append(xml[:0], `<row r="`...)
		xml = append(xml, number...)
		xml = append(xml, `">`...)
		for i, c := range columns {
			var value cell
			if c.value != nil {
				value = c.value(row)
			}
			// A reviewer's cell is there for its colour.
			if value != (cell{}) || c.value == nil {
				xml = value.appendTo(xml, columnLetters[i], number, b.styles[c.style])
			}
		}
		xml = append(xml, "</row>"...)
		if _, err := out.Write(xml); err != nil {
			return // flushing gives it again
		}
	}
}

// layOut makes a sheet with its header, filters, drop-downs and widths, and room for some rows.
func layOut[T any](b *book, name string, rows int, columns []column[T]) (err error) {
	if len(b.sheets) == 0 {
		err = b.file.SetSheetName(b.file.GetSheetName(0), name)
	} else {
		_, err = b.file.NewSheet(name)
	}
	used := fmt.Sprintf("A1:%c%d", columnLetters[len(columns)-1], rows+1)
	// A streaming reader takes only the cells that the dimension names.
	err = errors.Join(err, b.file.SetSheetDimension(name, used), b.file.AutoFilter(name, used, nil))
	for i, c := range columns {
		if c.choices != nil && rows > 0 {
			dropDown := excelize.NewDataValidation(true)
			dropDown.Sqref = fmt.Sprintf("%c2:%[1]c%d", columnLetters[i], rows+1)
			dropDown.SetError(excelize.DataValidationErrorStyleStop, c.name, "Choose a value from the list.")
			err = errors.Join(err, dropDown.SetDropList(c.choices), b.file.AddDataValidation(name, dropDown))
		}
	}
	if err != nil {
		return err
	}
	stream, err := b.file.NewStreamWriter(name)
	if err != nil {
		return err
	}
	header := make([]any, len(columns)) // the library's own type for a row
	for i, c := range columns {
		err = errors.Join(err, stream.SetColWidth(i+1, i+1, c.width))
		header[i] = excelize.Cell{Value: c.name, StyleID: b.styles[headerStyle]}
	}
	frozen := &excelize.Panes{Freeze: true, YSplit: 1, TopLeftCell: "A2", ActivePane: "bottomLeft"}
	return errors.Join(err, stream.SetPanes(frozen), stream.SetRow("A1", header), stream.Flush())
}
