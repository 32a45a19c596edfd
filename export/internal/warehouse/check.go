package warehouse

import (
	"context"
	"crypto/rand"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"time"

	"cloud.google.com/go/bigquery"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// Differences compares each table's row counts, and the manifests' hashes, with the archive's snapshots, and
// changes nothing. A run may land meanwhile, so isStored is asked about a snapshot that only BigQuery has.
func (w *Warehouse) Differences(
	ctx context.Context, snapshots []*archive.Snapshot, isStored func(number int) bool,
) (differences []string, err error) {
	defer func() { err = w.explain(err) }()
	// This table is read first: what it names is in the others before they are counted.
	recorded, err := w.loadedSnapshots(ctx)
	if err != nil {
		return nil, err
	}
	differ := func(number int, format string, args ...any) {
		differences = append(differences, fmt.Sprintf("snapshot %d: ", number)+fmt.Sprintf(format, args...))
	}
	for _, s := range snapshots {
		if row, ok := recorded[s.Number]; !ok {
			differ(s.Number, "it is not loaded yet. If no run is loading it now, run `groupsnap load`")
		} else if row.sha256 != s.SHA256 {
			differ(s.Number, "its manifest had another SHA-256 when it was loaded")
		}
	}
	for _, t := range schema.Tables() {
		counts, err := w.countRows(ctx, t.Name)
		if err != nil && statusOf(err) != http.StatusNotFound { // an earlier release did not make every table
			return nil, err
		}
		for _, s := range snapshots {
			const unequal = "the table %s has %d rows, the archive %d. %s"
			got := counts[s.Number]
			want := rowCount(s, t.Name)
			switch {
			case got != want && got > 0:
				differ(s.Number, unequal, t.Name, got, want, "Drop the table, and run `groupsnap load`")
			case got != want && recorded[s.Number].Snapshot > 0:
				differ(s.Number, unequal, t.Name, got, want, "Run `groupsnap load`")
			}
			delete(counts, s.Number)
		}
		for _, number := range slices.Sorted(maps.Keys(counts)) {
			if !isStored(number) {
				differ(number, "the table %s has %d rows, but the archive has no such snapshot", t.Name, counts[number])
			}
		}
	}
	lacked, err := w.firstLackingAccess(ctx, recorded)
	if err != nil {
		return nil, err
	}
	if lacked > 0 {
		differ(lacked, "%s ends before it. If no run is loading it now, run `groupsnap load`", accessView)
	}
	return differences, nil
}

// firstLackingAccess gives the first recorded snapshot that the table of stretches does not cover, or 0.
func (w *Warehouse) firstLackingAccess(ctx context.Context, recorded map[int]loaded) (int, error) {
	held, err := w.accessStamp(ctx)
	if statusOf(err) == http.StatusNotFound { // an earlier release made none, and no view answers from a missing table
		return 0, nil
	}
	if err != nil {
		return 0, err
	}
	for _, number := range slices.Sorted(maps.Keys(recorded)) {
		// An empty table is right for as long as no snapshot has a member.
		needsRows := held.Snapshot > 0 || recorded[number].rows["members"] > 0
		if number > held.Snapshot && needsRows {
			return number, nil
		}
	}
	return 0, nil
}

// CheckAccess tries to run a job and to create a table, which it deletes again, and checks
// for an expiry. If the dataset does not exist yet, it can try only the first.
func (w *Warehouse) CheckAccess(ctx context.Context) (datasetExists bool, err error) {
	defer func() { err = w.explain(err) }()
	query := w.client.Query("SELECT 1")
	query.DryRun = true
	if _, err := query.Run(ctx); err != nil {
		return false, err
	}
	dataset, err := w.dataset.Metadata(ctx)
	if statusOf(err) == http.StatusNotFound {
		return false, nil
	} else if err != nil {
		return false, err
	}
	probe := w.dataset.Table("doctor_" + rand.Text()[:8])
	if err := probe.Create(ctx, &bigquery.TableMetadata{ExpirationTime: time.Now().Add(time.Hour)}); err != nil {
		return true, err
	}
	if err := probe.Delete(ctx); err != nil {
		return true, err
	}
	return true, w.checkExpiry(ctx, dataset)
}
