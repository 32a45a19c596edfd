package history

import (
	"slices"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
)

func TestStretchesOfTheLogThatARunLeftUnread(t *testing.T) {
	day := func(n int) time.Time { return time.Date(2026, time.January, n, 0, 0, 0, 0, time.UTC) }
	days := func(from, to int) interval { return interval{day(from).UnixNano(), day(to).UnixNano()} }
	run := func(n int, unread ...int) *archive.Snapshot {
		m := archive.Manifest{StartedAt: day(n), ActivityReadTo: map[string]time.Time{"admin": day(n), "groups": day(n)}}
		if len(unread) > 0 {
			m.ActivityUnread = []archive.LogGap{{Log: "admin", From: day(unread[0]), To: day(unread[1])}}
		}
		return &archive.Snapshot{Manifest: m}
	}
	for name, c := range map[string]struct {
		runs            []*archive.Snapshot
		holes, unlogged intervals
	}{
		"after the first snapshot": {[]*archive.Snapshot{run(10), run(20, 7, 15)}, intervals{days(10, 15)}, nil},
		"before it": {
			[]*archive.Snapshot{run(10, 1, 5)}, intervals{days(1, 5)}, intervals{{always, day(5).UnixNano()}},
		},
		"read by the next run": {[]*archive.Snapshot{run(10, 1, 5), run(11)}, nil, nil},
		"until Google no longer had it": {
			[]*archive.Snapshot{run(10), run(20, 7, 15), run(200)}, intervals{days(10, 15)}, nil,
		},
	} {
		r := &record{snapshots: c.runs}
		for _, s := range c.runs {
			r.times = append(r.times, s.StartedAt.UnixNano())
		}
		if r.findReach(); !slices.Equal(r.logHoles, c.holes) || !slices.Equal(r.unlogged, c.unlogged) {
			t.Errorf("%s: got %v and %v; want %v and %v", name, r.logHoles, r.unlogged, c.holes, c.unlogged)
		}
	}
}
