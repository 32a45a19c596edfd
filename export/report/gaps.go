package report

import (
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
)

// gap is a stretch in which runs seem to have been missed.
type gap struct {
	Before, After *archive.Snapshot
	Usual         time.Duration
}

// gapsIn finds the intervals that are over 1.5 times the median, as the run_health view does.
func gapsIn(snapshots []*archive.Snapshot) []gap {
	// Those that a look prompted come at any time, and would make the regular interval look long.
	snapshots = slices.DeleteFunc(slices.Clone(snapshots), func(s *archive.Snapshot) bool { return s.IfChanged })
	var intervals []time.Duration
	for i := 1; i < len(snapshots); i++ {
		intervals = append(intervals, snapshots[i].StartedAt.Sub(snapshots[i-1].StartedAt).Truncate(time.Second))
	}
	sorted := slices.Sorted(slices.Values(intervals))
	var gaps []gap
	for i, interval := range intervals {
		if usual := sorted[(len(sorted)-1)/2]; interval > usual+usual/2 {
			gaps = append(gaps, gap{snapshots[i], snapshots[i+1], usual})
		}
	}
	return gaps
}
