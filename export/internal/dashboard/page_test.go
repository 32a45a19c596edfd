package dashboard

import (
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/warehouse"
)

func TestTheNextSnapshotIsDueOnlyOnAnEvenSchedule(t *testing.T) {
	for name, c := range map[string]struct {
		days []int // newest first; 0 for a run by hand
		due  int
	}{
		"daily":                 {[]int{5, 4, 3}, 6},
		"weekly, and by hand":   {[]int{0, 15, 8, 0, 1}, 22},
		"too few to tell":       {[]int{5, 4}, 0},
		"working days":          {[]int{10, 9, 8, 5, 4}, 0},
		"only ever run by hand": {[]int{0, 0, 0}, 0},
	} {
		runs := make([]warehouse.Row, len(c.days))
		for i, day := range c.days {
			if day > 0 {
				runs[i] = warehouse.Row{"scheduled_for": time.Date(2026, 3, day, 2, 0, 0, 0, time.UTC).Format(time.RFC3339)}
			}
		}
		got := 0
		if due := nextDue(runs); due != nil {
			got = due.Day()
		}
		if got != c.due {
			t.Errorf("%s: due on day %d; want %d", name, got, c.due)
		}
	}
}
