package warehouse

import (
	"context"
	"errors"
	"fmt"
	"time"

	"cloud.google.com/go/bigquery"
	"google.golang.org/api/iterator"

	"github.com/groupsnap/groupsnap/schema"
)

const snapshotsTable = "snapshots"

// loaded is a row of the snapshots table: a snapshot that was wholly loaded.
type loaded struct {
	schema.Stamp
	sha256 string
	rows   map[string]int // by table; absent where the snapshot has no such table
}

// loadedSnapshots lists the table's rows, which is free and needs no query job.
func (w *Warehouse) loadedSnapshots(ctx context.Context) (map[int]loaded, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	snapshots := map[int]loaded{}
	tables := schema.Tables()
	err := eachRow(w.dataset.Table(snapshotsTable).Read(ctx), func(row map[string]bigquery.Value) {
		number, _ := row["snapshot"].(int64)
		s := loaded{Stamp: schema.Stamp{Snapshot: int(number)}, rows: map[string]int{snapshotsTable: 1}}
		s.SnapshotTime, _ = row["snapshot_time"].(time.Time)
		s.sha256, _ = row["manifest_sha256"].(string)
		for _, t := range tables {
			if count, ok := row[t.Name+"_rows"].(int64); ok {
				s.rows[t.Name] = int(count)
			}
		}
		if row["members_rows"] != nil {
			s.rows[totalsTable] = 1
		}
		snapshots[s.Snapshot] = s
	})
	return snapshots, err
}

// countRows asks how many rows a table has of each snapshot. It scans one column.
func (w *Warehouse) countRows(ctx context.Context, table string) (map[int]int, error) {
	ctx, cancel := context.WithTimeout(ctx, 4*callTimeout)
	defer cancel()
	query := fmt.Sprintf("SELECT snapshot, COUNT(*) AS row_count FROM `%s.%s` GROUP BY snapshot", w.name, table)
	rows, err := w.client.Query(query).Read(ctx)
	if err != nil {
		return nil, err
	}
	counts := map[int]int{}
	err = eachRow(rows, func(row map[string]bigquery.Value) {
		number, _ := row["snapshot"].(int64)
		count, _ := row["row_count"].(int64)
		counts[int(number)] = int(count)
	})
	return counts, err
}

func eachRow(rows *bigquery.RowIterator, visit func(map[string]bigquery.Value)) error {
	for {
		row := map[string]bigquery.Value{}
		err := rows.Next(&row)
		if errors.Is(err, iterator.Done) {
			return nil
		} else if err != nil {
			return err
		}
		visit(row)
	}
}

// readCounts finds out what a table holds. It trusts the snapshots table unless the table's
// size says otherwise, as after a run that died mid-load, or after someone emptied the table.
func (w *Warehouse) readCounts(ctx context.Context, t *table, snapshots map[int]loaded) (err error) {
	t.counts = map[int]int{}
	expected := 0
	for number, s := range snapshots {
		t.counts[number] = s.rows[t.name]
		expected += s.rows[t.name]
	}
	if t.name != snapshotsTable && uint64(expected) != t.NumRows {
		t.counts, err = w.countRows(ctx, t.name)
	}
	return err
}
