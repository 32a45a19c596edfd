package report_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/report"
)

// unpacked gives every part of a workbook, whether a spreadsheet would show it or not.
func unpacked(t *testing.T, w report.ReviewerWorkbook) string {
	var packed, parts bytes.Buffer
	check(t, w.Write(&packed))
	files, err := zip.NewReader(bytes.NewReader(packed.Bytes()), int64(packed.Len()))
	check(t, err)
	for _, file := range files.File {
		part, err := file.Open()
		check(t, err)
		_, err = io.Copy(&parts, part)
		check(t, err)
	}
	return parts.String()
}

func TestAReviewersWorkbookHoldsOnlyTheirRows(t *testing.T) {
	workbooks := report.ByReviewer(gather(t, smallHistory(t)))
	var got []string
	for _, w := range workbooks {
		content := unpacked(t, w)
		line := fmt.Sprint(w.File, " ", w.Rows)
		for _, text := range []string{"alpha@", "beta@", "gamma@", "joe@", "guest@", longID, "Group codes"} {
			if strings.Contains(content, text) {
				line += " " + text
			}
		}
		got = append(got, line)
	}
	wantEqual(t, got, []string{"ida@example.com.xlsx 2 beta@ joe@ guest@", "unassigned.xlsx 2 alpha@ beta@ " + longID})
}

func TestAReviewOfSomeGroupsSaysWhichInCodes(t *testing.T) {
	h := smallHistory(t)
	s, err := h.At(t.Context(), history.Ref{})
	check(t, err)
	period, err := h.Period(t.Context(), history.Ref{}, history.Ref{})
	check(t, err)
	scope, err := h.Scope(t.Context(), period, []string{"alpha@example.com"})
	check(t, err)
	r, err := report.GatherScope(t.Context(), h, period, scope)
	check(t, err)
	content := unpacked(t, report.ByReviewer(r)[0])
	has := func(id string) bool { return strings.Contains(content, history.GroupCode(s.SHA256, id)) }
	wantEqual(t, []bool{has("01"), has("02"), has("03")}, []bool{true, true, false})
}
