package report_test

import (
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/groupsnap/groupsnap/export/report"
)

func TestEachSheetsDimensionCoversItsRows(t *testing.T) {
	book, err := excelize.OpenFile(save(t, "review.xlsx", gather(t, smallHistory(t)), report.WriteWorkbook))
	check(t, err)
	defer book.Close()
	for _, sheet := range book.GetSheetList() {
		rows, err := book.GetRows(sheet)
		check(t, err)
		last, err := excelize.CoordinatesToCellName(len(rows[0]), len(rows))
		check(t, err)
		dimension, err := book.GetSheetDimension(sheet)
		check(t, err)
		wantEqual(t, dimension, "A1:"+last)
	}
}
