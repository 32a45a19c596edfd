package warehouse

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"cloud.google.com/go/bigquery"

	"github.com/groupsnap/groupsnap/schema"
)

func partitionLife(m *bigquery.TableMetadata) time.Duration {
	if m.TimePartitioning == nil {
		return 0
	}
	return m.TimePartitioning.Expiration
}

func expires(m *bigquery.TableMetadata) bool {
	return !m.ExpirationTime.IsZero() || partitionLife(m) > 0
}

// liftExpiry takes off the expiry that a table or view inherits from its dataset. A project
// without billing refuses that, and must still be loaded: there, doctor reports the expiry.
func liftExpiry(
	ctx context.Context, handle *bigquery.Table, existing *bigquery.TableMetadata,
) (*bigquery.TableMetadata, error) {
	if !expires(existing) {
		return existing, nil
	}
	change := bigquery.TableMetadataToUpdate{ExpirationTime: bigquery.NeverExpire}
	if p := existing.TimePartitioning; p != nil {
		change.TimePartitioning = &bigquery.TimePartitioning{Type: p.Type, Field: p.Field}
	}
	lifted, err := handle.Update(ctx, change, "")
	if statusOf(err) == http.StatusForbidden || statusOf(err) == http.StatusBadRequest {
		return existing, nil
	}
	return lifted, err
}

func expiryError(what string) error {
	return fmt.Errorf("%s has an expiry, after which BigQuery deletes history. Turn on billing if the project has none, run "+
		"`bq update --default_table_expiration 0 --default_partition_expiration 0 DATASET`, and then `groupsnap load`", what)
}

func (w *Warehouse) checkExpiry(ctx context.Context, dataset *bigquery.DatasetMetadata) error {
	if dataset.DefaultTableExpiration > 0 || dataset.DefaultPartitionExpiration > 0 {
		return expiryError("by the dataset's default, each new table")
	}
	for _, t := range schema.Tables() {
		existing, err := w.dataset.Table(t.Name).Metadata(ctx)
		switch {
		case statusOf(err) == http.StatusNotFound:
		case err != nil:
			return err
		case expires(existing):
			return expiryError("the table " + t.Name)
		}
	}
	return nil
}
