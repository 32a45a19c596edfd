package history_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/history"
)

func TestNothingIsKnownOfTheTimeOfSnapshotsThatWereDeleted(t *testing.T) {
	w := lab(t)
	w.At("02-10 09:00").Add("team", "eve")
	w.At("02-20 09:00").Remove("team", "eve")
	w.At("03-01 02:00").Export()
	w.At("03-02 02:00").Export()
	check(t, os.Remove(filepath.Join(w.Config.Archive, "manifests", "000001.json")))
	h := w.History()
	var remarks string
	h.OnRemark = func(text string) { remarks += text }

	_, err := h.Access(t.Context(), history.Query{Group: "team", During: span(t, "2026-02-15")})
	if err == nil || !strings.Contains(err.Error(), "the record begins 2026-03-02") {
		t.Errorf("asked about the lost time, it gave %v", err)
	}
	if !strings.Contains(remarks, "before number 2 are missing") {
		t.Errorf("it remarked %q", remarks)
	}
	leaver := history.Leaver{Email: "joe@example.com", LeftAt: time.Date(2026, time.February, 15, 0, 0, 0, 0, time.UTC)}
	rows, err := h.Leavers(t.Context(), history.LeaverQuery{Leavers: []history.Leaver{leaver}, Within: time.Hour})
	check(t, err)
	if last := rows[len(rows)-1]; last.Result != history.Unknown || !strings.Contains(last.Note, "does not reach back") {
		t.Errorf("of a leaver's other groups it says %+v", last)
	}
}
