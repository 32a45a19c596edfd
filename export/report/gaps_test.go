package report

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
)

func TestMissedRuns(t *testing.T) {
	day := func(n int) time.Time { return time.Date(2026, 1, n, 0, 0, 0, 0, time.UTC) }
	span := history.Span{From: day(10), To: day(15)}
	for name, c := range map[string]struct {
		days []int // a look's snapshot is negative
		want string
	}{
		"none":                  {[]int{9, 10, 11, 12, 13, 14, 15}, ""},
		"in the middle":         {[]int{9, 10, 11, 13, 14, 15}, "11-13"},
		"at the start":          {[]int{6, 7, 8, -9, 12, 13, 14, 15}, "8-12"},
		"at the end":            {[]int{9, 10, 11, 15}, "11-15"},
		"all through":           {[]int{5, 6, 7, 20}, "7-20"},
		"never again":           {[]int{9, 10, 11, -14}, "11-"},
		"only looks at first":   {[]int{-10, 13, 14, 15}, "-13"},
		"before and after":      {[]int{3, 9, 10, 11, 12, 13, 14, 20}, ""},
		"looks hide none":       {[]int{9, 10, -11, -12, 13, 14, 15}, "10-13"},
		"too few to tell":       {[]int{10, 15}, "unknown"},
		"no regular run at all": {[]int{-10, -11, -12, -13, -14}, "unknown"},
	} {
		var all []*archive.Snapshot
		for _, n := range c.days {
			all = append(all, &archive.Snapshot{Manifest: archive.Manifest{StartedAt: day(max(n, -n)), IfChanged: n < 0}})
		}
		label := func(t time.Time) string {
			if t.IsZero() {
				return ""
			}
			return fmt.Sprint(t.Day())
		}
		runs := runsIn(all, span)
		var got []string
		for _, g := range runs.gaps {
			got = append(got, label(g.from)+"-"+label(g.to))
		}
		if runs.doubt() != "" {
			got = append(got, "unknown")
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %q; want %q", name, got, c.want)
		}
	}
}
