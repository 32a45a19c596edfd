package report

import (
	"errors"
	"fmt"
	"slices"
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
	value   func(T) excelize.Cell
	choices []string
}

// text makes string cells, which a spreadsheet never runs or rounds.
func text[T any](name string, width float64, value func(T) string) column[T] {
	return column[T]{name: name, width: width,
		value: func(row T) excelize.Cell { return excelize.Cell{Value: value(row)} }}
}

func (c column[T]) wrapped() column[T] {
	c.style = wrappedStyle
	return c
}

func integer[T any](name string, value func(T) *int) column[T] {
	return column[T]{name: name, width: float64(len(name) + 4), style: numberStyle,
		value: func(row T) excelize.Cell { return optional(value(row)) }}
}

func moment[T any](name string, value func(T) *time.Time) column[T] {
	return column[T]{name: name, width: 22, style: timeStyle,
		value: func(row T) excelize.Cell { return optional(value(row)) }}
}

func optional[V int | time.Time](value *V) excelize.Cell {
	if value == nil {
		return excelize.Cell{}
	}
	return excelize.Cell{Value: *value}
}

type book struct {
	file         *excelize.File
	styles       map[cellStyle]int
	rowsPerSheet int
	sheets       int
}

func newBook(rowsPerSheet int) (*book, error) {
	const textFormat = 49
	fill := func(colour string) excelize.Fill {
		return excelize.Fill{Type: "pattern", Pattern: 1, Color: []string{colour}}
	}
	top := &excelize.Alignment{Vertical: "top"}
	b := &book{file: excelize.NewFile(), styles: map[cellStyle]int{}, rowsPerSheet: rowsPerSheet}
	for name, style := range []*excelize.Style{
		textStyle:    {NumFmt: textFormat, Alignment: top},
		wrappedStyle: {Alignment: &excelize.Alignment{Vertical: "top", WrapText: true}},
		numberStyle:  {NumFmt: 1, Alignment: top},
		timeStyle: {CustomNumFmt: new(`yyyy-mm-dd hh:mm "UTC"`),
			Alignment: &excelize.Alignment{Vertical: "top", Horizontal: "left"}},
		inputStyle:     {NumFmt: textFormat, Fill: fill("FFF8E1")},
		dateInputStyle: {CustomNumFmt: new("yyyy-mm-dd"), Fill: fill("FFF8E1")},
		headerStyle:    {Font: &excelize.Font{Bold: true, Color: "FFFFFF"}, Fill: fill("125E8A")},
	} {
		var err error
		if b.styles[cellStyle(name)], err = b.file.NewStyle(style); err != nil {
			return nil, err
		}
	}
	return b, nil
}

// addSheets writes the rows to as many sheets as they need: "Members", "Members 2" and so on.
func addSheets[T any](b *book, name string, rows []T, columns []column[T]) error {
	parts := slices.Collect(slices.Chunk(rows, b.rowsPerSheet))
	if len(parts) == 0 {
		parts = [][]T{nil}
	}
	for i, part := range parts {
		sheet := name
		if i > 0 {
			sheet = fmt.Sprintf("%s %d", name, i+1)
		}
		if err := addSheet(b, sheet, part, columns); err != nil {
			return fmt.Errorf("the sheet %s: %w", sheet, err)
		}
	}
	return nil
}

func addSheet[T any](b *book, name string, rows []T, columns []column[T]) error {
	stream, err := startSheet(b, name, len(rows), columns)
	if err != nil {
		return err
	}
	cells := make([]any, len(columns)) // the library's own type for a row
	for i, c := range columns {
		cells[i] = excelize.Cell{Value: c.name, StyleID: b.styles[headerStyle]}
	}
	if err := stream.SetRow("A1", cells); err != nil {
		return err
	}
	for n, row := range rows {
		for i, c := range columns {
			var cell excelize.Cell
			if c.value != nil {
				cell = c.value(row)
			}
			cell.StyleID = b.styles[c.style]
			cells[i] = cell
		}
		if err := stream.SetRow(fmt.Sprintf("A%d", n+2), cells); err != nil {
			return err
		}
	}
	return stream.Flush()
}

// startSheet sets up filters, drop-downs, widths and the frozen header, which must all come before the rows.
func startSheet[T any](b *book, name string, rows int, columns []column[T]) (_ *excelize.StreamWriter, err error) {
	if b.sheets++; b.sheets == 1 {
		err = b.file.SetSheetName(b.file.GetSheetName(0), name)
	} else {
		_, err = b.file.NewSheet(name)
	}
	const letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
	used := fmt.Sprintf("A1:%c%d", letters[len(columns)-1], rows+1)
	// A streaming reader takes only the cells that the dimension names.
	err = errors.Join(err, b.file.SetSheetDimension(name, used), b.file.AutoFilter(name, used, nil))
	for i, c := range columns {
		if c.choices != nil && rows > 0 {
			dropDown := excelize.NewDataValidation(true)
			dropDown.Sqref = fmt.Sprintf("%c2:%[1]c%d", letters[i], rows+1)
			dropDown.SetError(excelize.DataValidationErrorStyleStop, c.name, "Choose a value from the list.")
			err = errors.Join(err, dropDown.SetDropList(c.choices), b.file.AddDataValidation(name, dropDown))
		}
	}
	if err != nil {
		return nil, err
	}
	stream, err := b.file.NewStreamWriter(name)
	if err != nil {
		return nil, err
	}
	for i, c := range columns {
		err = errors.Join(err, stream.SetColWidth(i+1, i+1, c.width))
	}
	return stream, errors.Join(err,
		stream.SetPanes(&excelize.Panes{Freeze: true, YSplit: 1, TopLeftCell: "A2", ActivePane: "bottomLeft"}))
}
