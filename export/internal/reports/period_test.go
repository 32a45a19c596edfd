package reports

import (
	"strings"
	"testing"
	"time"
)

func TestEndedPeriods(t *testing.T) {
	for _, c := range []struct{ kind, first, now, want string }{
		{"monthly", "2026-03-02T00:00:00Z", "2026-03-31T23:59:59Z", ""},
		{"monthly", "2026-03-02T00:00:00Z", "2026-04-01T00:00:00Z", "2026-03"},
		{"monthly", "2026-03-02T00:00:00Z", "2026-04-01T01:00:00+02:00", ""},
		{"monthly", "2025-12-01T00:00:00Z", "2026-03-31T00:00:00Z", "2026-02 2026-01 2025-12"},
		{"quarterly", "2025-09-30T00:00:00Z", "2026-06-30T00:00:00Z", "2026-Q1 2025-Q4 2025-Q3"},
		{"monthly", "2020-01-01T00:00:00Z", "2026-01-01T00:00:00Z", "2025-12 2025-11 2025-10 2025-09 2025-08 2025-07 " +
			"2025-06 2025-05 2025-04 2025-03 2025-02 2025-01"},
	} {
		first, _ := time.Parse(time.RFC3339, c.first)
		now, _ := time.Parse(time.RFC3339, c.now)
		var names []string
		for _, p := range endedPeriods(monthsIn[c.kind], first, now) {
			names = append(names, p.name)
		}
		if got := strings.Join(names, " "); got != c.want {
			t.Errorf("%v gave %q", c, got)
		}
	}
}
