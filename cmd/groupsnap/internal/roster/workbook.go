package roster

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/xuri/excelize/v2"
)

const maxUnzippedBytes = 1 << 30

// parseWorkbook reads every visible sheet that has a header. In a review, only the review's sheets count.
func parseWorkbook(content []byte) (_ *Roster, err error) {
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
	lists, reviews := &Roster{}, &Roster{isReview: true}
	var listErr error
	found := false
	for _, sheet := range book.GetSheetList() {
		if visible, _ := book.GetSheetVisible(sheet); !visible {
			continue
		}
		r := &Roster{}
		err := readSheet(book, sheet, r)
		switch {
		case errors.Is(err, errNoHeader), errors.Is(err, errNotRoster):
			continue
		case r.isReview && err != nil:
			return nil, err
		case r.isReview:
			reviews.entries = append(reviews.entries, r.entries...)
		default:
			lists.entries, lists.roles, listErr = append(lists.entries, r.entries...), r.roles, errors.Join(listErr, err)
		}
		found = true
	}
	switch {
	case !found:
		return nil, errNoHeader
	case len(reviews.entries) > 0:
		return reviews, nil
	}
	return lists, listErr
}

func readSheet(book *excelize.File, sheet string, r *Roster) error {
	rows, err := book.Rows(sheet)
	if err != nil {
		return unreadableWorkbook(err)
	}
	defer rows.Close()
	table := &tableReader{roster: r}
	for line := 1; rows.Next(); line++ {
		cells, err := rows.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return unreadableWorkbook(err)
		}
		if err := table.add(place{sheet, line}, cells); err != nil {
			return err
		}
	}
	if err := rows.Error(); err != nil {
		return unreadableWorkbook(err)
	}
	return table.end()
}

func unreadableWorkbook(cause error) error {
	return fmt.Errorf("this is no readable .xlsx workbook of up to 1 GiB unpacked (%w). Save it again as .xlsx or CSV", cause)
}
