package reports

import (
	"fmt"
	"time"

	"github.com/groupsnap/groupsnap/export/history"
)

// maxCatchUp is how many ended periods a run goes back over.
const maxCatchUp = 12

// monthsIn gives the length of each kind of period.
var monthsIn = map[string]int{"monthly": 1, "quarterly": 3}

// IsKind reports whether reports can be scheduled so.
func IsKind(kind string) bool { return monthsIn[kind] > 0 }

// period is a month or a quarter, in UTC.
type period struct {
	name string
	history.Span
}

// endedPeriods lists, newest first, the periods that ended after first and by now.
func endedPeriods(months int, first, now time.Time) (periods []period) {
	now = now.UTC()
	monthsIntoPeriod := (now.Month() - 1) % time.Month(months)
	end := time.Date(now.Year(), now.Month()-monthsIntoPeriod, 1, 0, 0, 0, 0, time.UTC)
	for ; end.After(first) && len(periods) < maxCatchUp; end = end.AddDate(0, -months, 0) {
		start := end.AddDate(0, -months, 0)
		name := start.Format("2006-01")
		if months > 1 {
			name = fmt.Sprintf("%d-Q%d", start.Year(), (start.Month()+2)/3)
		}
		periods = append(periods, period{name: name, Span: history.Span{From: start, To: end}})
	}
	return periods
}
