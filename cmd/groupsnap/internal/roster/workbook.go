package roster

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/xuri/excelize/v2"

	"github.com/groupsnap/groupsnap/export/history"
)

const maxUnzippedBytes = 1 << 30

// readWorkbook reads every visible sheet that has a header.
func readWorkbook[T table](content []byte, newTable func(is1904 bool) T) (sheets []sheet[T], err error) {
	// The library is known to panic on some malformed workbooks.
	defer func() {
		if cause := recover(); cause != nil {
			err = unreadableWorkbook(fmt.Errorf("%v", cause))
		}
	}()
	book, err := excelize.OpenReader(bytes.NewReader(content), excelize.Options{UnzipSizeLimit: maxUnzippedBytes})
	if err != nil {
		return nil, unreadableWorkbook(err)
	}
	defer book.Close()
	if book.SheetCount == 0 {
		return nil, unreadableWorkbook(errors.New("it has no sheets"))
	}
	properties, _ := book.GetWorkbookProps()
	for _, name := range book.GetSheetList() {
		if visible, _ := book.GetSheetVisible(name); !visible {
			continue
		}
		t := newTable(properties.Date1904 != nil && *properties.Date1904)
		if err := readSheet(book, name, t); !errors.Is(err, errNoHeader) && !errors.Is(err, errNotRoster) {
			sheets = append(sheets, sheet[T]{t, err})
		}
	}
	if len(sheets) == 0 {
		return nil, errNoHeader
	}
	return sheets, nil
}

func readSheet(book *excelize.File, sheet string, t table) error {
	rows, err := book.Rows(sheet)
	if err != nil {
		return unreadableWorkbook(err)
	}
	defer rows.Close()
	for line := 1; rows.Next(); line++ {
		cells, err := rows.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return unreadableWorkbook(err)
		}
		if err := addLine(t, history.Place{Sheet: sheet, Line: line}, cells); err != nil {
			return err
		}
	}
	if err := rows.Error(); err != nil {
		return unreadableWorkbook(err)
	}
	return endOf(t)
}

func unreadableWorkbook(cause error) error {
	return fmt.Errorf("this is no readable .xlsx workbook of up to 1 GiB unpacked (%w). Save it again as .xlsx or CSV",
		cause)
}
