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

// Differences compares each table's row counts, and the manifests' hashes, with
// the archive's snapshots. It changes nothing.
func (w *Warehouse) Differences(ctx context.Context, snapshots []*archive.Snapshot) (differences []string, err error) {
	defer func() { err = w.explain(err) }()
	inBigQuery, err := w.loadedSnapshots(ctx)
	if err != nil {
		return nil, err
	}
	for _, s := range snapshots {
		if row, ok := inBigQuery[s.Number]; ok && row.sha256 != s.SHA256 {
			differences = append(differences, fmt.Sprintf("snapshot %d: its manifest had another SHA-256 when it was loaded", s.Number))
		}
	}
	for _, t := range schema.Tables() {
		counts, err := w.countRows(ctx, t.Name)
		if err != nil {
			return nil, err
		}
		for _, s := range snapshots {
			file, _ := s.TableFile(t.Name)
			if t.Name == snapshotsTable {
				file.Rows = 1
			}
			if counts[s.Number] != file.Rows {
				differences = append(differences, fmt.Sprintf("snapshot %d: the table %s has %d rows, the archive %d", s.Number, t.Name, counts[s.Number], file.Rows))
			}
			delete(counts, s.Number)
		}
		for _, number := range slices.Sorted(maps.Keys(counts)) {
			differences = append(differences, fmt.Sprintf("snapshot %d: the table %s has %d rows, but the archive has no such snapshot", number, t.Name, counts[number]))
		}
	}
	return differences, nil
}

// CheckAccess tries to run a job and to create a table, which it deletes again.
// If the dataset does not exist yet, it can try only the first.
func (w *Warehouse) CheckAccess(ctx context.Context) (datasetExists bool, err error) {
	defer func() { err = w.explain(err) }()
	query := w.client.Query("SELECT 1")
	query.DryRun = true
	if _, err := query.Run(ctx); err != nil {
		return false, err
	}
	if _, err := w.dataset.Metadata(ctx); statusOf(err) == http.StatusNotFound {
		return false, nil
	} else if err != nil {
		return false, err
	}
	probe := w.dataset.Table("doctor_" + rand.Text()[:8])
	if err := probe.Create(ctx, &bigquery.TableMetadata{ExpirationTime: time.Now().Add(time.Hour)}); err != nil {
		return true, err
	}
	return true, probe.Delete(ctx)
}
