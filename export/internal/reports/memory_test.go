package reports_test

import (
	"runtime/debug"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/internal/reports"
)

func TestTheEstimateOfMemoryCountsNesting(t *testing.T) { // not parallel: the memory limit is the process's
	for every, fits := range map[int]bool{1: false, 1000: true} {
		w := fixture.New(t, fixture.NestedStaff{People: 50, Groups: 300, OwnMembers: 1, Every: every}.List()...)
		w.At("03-01 02:00").Export()
		a, err := archive.Open(t.Context(), w.Config.Archive)
		if err != nil {
			t.Fatal(err)
		}
		march, err := history.ParseSpan("2026-03", w.Config.Now())
		if err != nil {
			t.Fatal(err)
		}
		unlimited := debug.SetMemoryLimit(104e6)
		_, err = reports.Gather(t.Context(), a, march, "2026-03")
		debug.SetMemoryLimit(unlimited)
		isRefused := err != nil && strings.Contains(err.Error(), "the limit is 104 MB")
		if fits && err != nil || !fits && !isRefused {
			t.Errorf("with staff in one group of %d, Gather gave %v", every, err)
		}
	}
}
