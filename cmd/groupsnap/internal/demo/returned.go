package demo

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/xuri/excelize/v2"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/report"
)

const (
	// The review is sent out at the last snapshot that has Sam in finance@.
	reviewedSnapshot = Audited/7 + 1
	silentReviewer   = "ruth.adler@example.com"
)

// removals are the groups and members that the reviewers mark remove.
var removals = [][2]string{
	{"finance@example.com", "sam.reed@example.com"},
	{"sales@example.com", "grace.obi@example.com"},
}

// writeReturned writes the workbooks of a review by reviewer as they come back: filled in, and one short.
func writeReturned(ctx context.Context, dir string) error {
	h, err := history.Open(ctx, dir)
	if err != nil {
		return err
	}
	defer h.Close()
	var at history.Ref
	err = at.Set(strconv.Itoa(reviewedSnapshot))
	if err != nil {
		return err
	}
	period, err := h.PeriodOf(ctx, at)
	if err != nil {
		return err
	}
	r, err := report.Gather(ctx, h, period)
	if err != nil {
		return err
	}
	folder := filepath.Join(dir, "returned")
	err = os.MkdirAll(folder, 0o750)
	if err != nil {
		return err
	}
	for _, w := range report.ByReviewer(r) {
		if w.Reviewer == silentReviewer {
			continue
		}
		err = fillIn(w, filepath.Join(folder, w.File))
		if err != nil {
			return err
		}
	}
	return nil
}

func fillIn(w report.ReviewerWorkbook, path string) error {
	const sheet = "Members"
	var content bytes.Buffer
	err := w.Write(&content)
	if err != nil {
		return err
	}
	book, err := excelize.OpenReader(&content)
	if err != nil {
		return err
	}
	defer book.Close()
	rows, err := book.GetRows(sheet)
	if err != nil {
		return err
	}
	column, err := excelize.ColumnNumberToName(slices.Index(rows[0], "decision") + 1)
	if err != nil {
		return err
	}
	for i, row := range rows[1:] {
		decision := history.Keep
		if slices.Contains(removals, [2]string(row)) {
			decision = history.Remove
		}
		typed := []string{string(decision), cmp.Or(w.Reviewer, "audit@example.com")}
		err = book.SetSheetRow(sheet, fmt.Sprint(column, i+2), &typed)
		if err != nil {
			return err
		}
	}
	filled, err := book.WriteToBuffer()
	if err != nil {
		return err
	}
	return os.WriteFile(path, filled.Bytes(), 0o600)
}
