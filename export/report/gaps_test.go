package report

import (
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
)

func TestGaps(t *testing.T) {
	var snapshots []*archive.Snapshot
	for i, hour := range []int64{0, 24, 49, 50, 72, 120, 144} {
		snapshots = append(snapshots, &archive.Snapshot{Manifest: archive.Manifest{Number: i + 1, StartedAt: time.Unix(hour*3600, 0)}})
	}
	if gaps := gapsIn(snapshots); len(gaps) != 1 || gaps[0].After.Number != 6 || gaps[0].Usual != 24*time.Hour || gapsIn(snapshots[:1]) != nil {
		t.Errorf("got %+v", gaps)
	}
}

func TestLooksMakeNoGaps(t *testing.T) {
	var snapshots []*archive.Snapshot
	for _, hour := range []int64{0, 1, 2, 24, 25, 26, 48} {
		snapshots = append(snapshots, &archive.Snapshot{Manifest: archive.Manifest{StartedAt: time.Unix(hour*3600, 0), IfChanged: hour%24 > 0}})
	}
	if gaps := gapsIn(snapshots); gaps != nil {
		t.Errorf("got %+v", gaps)
	}
}
