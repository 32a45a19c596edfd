package warehouse

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

func TestBatchesGoNewestFirstWithinTheirLimits(t *testing.T) {
	for _, c := range []struct {
		count int
		bytes int64
		first []int // the oldest snapshot of each batch
	}{
		{2500, 1000, []int{1501, 501, 1}},
		{5, batchBytes / 2, []int{4, 2, 1}},
		{2, 3 * batchBytes, []int{2, 1}},
	} {
		var snapshots []*archive.Snapshot
		for i := range c.count {
			files := []archive.File{{Name: "members.jsonl.gz", Bytes: c.bytes}, {Name: "members.csv", Bytes: batchBytes}}
			snapshots = append(snapshots, &archive.Snapshot{Manifest: archive.Manifest{Number: i + 1, Files: files}})
		}
		var first []int
		for _, batch := range batches(snapshots) {
			first = append(first, batch[0].Number)
		}
		if !slices.Equal(first, c.first) {
			t.Errorf("%d snapshots of %d bytes gave %v; want %v", c.count, c.bytes, first, c.first)
		}
	}
}

func TestHidden(t *testing.T) {
	// One letter for each snapshot: Whole, Emptied, Not loaded, or Damaged and not loaded.
	for state, want := range map[string][]int{
		"WWN": nil, "WDW": nil, "NNW": nil, "WWE": {3}, "EEE": {1, 2, 3}, "EEW": {1, 2}, "WNW": {1}, "WEWN": {1, 2},
	} {
		members := &table{name: "members", counts: map[int]int{}}
		b := &backlog{tables: []*table{members}, recorded: map[int]loaded{}, setAside: map[int]error{}}
		for i, letter := range state {
			if letter == 'W' || letter == 'E' {
				b.recorded[i+1] = loaded{rows: map[string]int{"members": 7}}
			}
			if letter == 'W' {
				members.counts[i+1] = 7
			} else {
				b.waiting = append(b.waiting, &archive.Snapshot{Manifest: archive.Manifest{Number: i + 1}})
			}
			if letter == 'D' {
				b.putAside(i+1, errors.New("damaged"))
			}
		}
		if got := b.hidden(); !slices.Equal(got, want) {
			t.Errorf("%s hides %v; want %v", state, got, want)
		}
	}
}

func TestEveryTableIsCountedInTheSnapshotsTable(t *testing.T) {
	columns := schema.TableOf[schema.Snapshot]().Columns
	for _, table := range schema.Tables() {
		if table.Name != snapshotsTable && !slices.ContainsFunc(columns, func(c schema.Column) bool { return c.Name == table.Name+"_rows" }) {
			t.Errorf("schema.Snapshot needs the column %s_rows, or the loader cannot tell that the table lacks rows", table.Name)
		}
	}
}

func TestEveryViewIsPinnedOrCanHideSnapshots(t *testing.T) {
	for _, view := range viewsOf("p.d", nil, []int{1, 2, 5}) {
		if view.Name == accessView {
			continue // its one table comes whole from the archive
		}
		if !strings.Contains(view.Query, "snapshot NOT BETWEEN 1 AND 2 AND snapshot NOT BETWEEN 5 AND 5") &&
			!strings.Contains(view.Query, "WHERE snapshot_time = TIMESTAMP") {
			t.Errorf("%s would show a snapshot whose rows are absent", view.Name)
		}
	}
}
