package warehouse

import (
	"context"
	"fmt"
	"net/http"
	"slices"

	"cloud.google.com/go/bigquery"
	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// table is one of our tables as BigQuery has it.
type table struct {
	name string
	*bigquery.TableMetadata
	counts map[int]int // its rows, by snapshot: all of that snapshot's, or 0
}

// lacking picks the snapshots that have rows for the table, of which it holds none.
func (t *table) lacking(snapshots []*archive.Snapshot) []*archive.Snapshot {
	return slices.DeleteFunc(slices.Clone(snapshots), func(s *archive.Snapshot) bool {
		return t.counts[s.Number] > 0 || rowCount(s, t.name) == 0
	})
}

// prepare creates the dataset and the tables where they are missing.
func (w *Warehouse) prepare(ctx context.Context) ([]*table, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	dataset, err := w.dataset.Metadata(ctx)
	if statusOf(err) == http.StatusNotFound {
		err = w.dataset.Create(ctx, &bigquery.DatasetMetadata{
			Location: w.location, Description: "History of Google Workspace groups, kept by groupsnap.",
		})
		if err == nil || statusOf(err) == http.StatusConflict {
			dataset, err = w.dataset.Metadata(ctx)
		}
	}
	if err != nil {
		return nil, err
	}
	w.client.Location = dataset.Location

	definitions := append(schema.Tables(), totalsDefinition())
	tables := make([]*table, len(definitions))
	var work errgroup.Group
	for i, definition := range definitions {
		work.Go(func() (err error) {
			tables[i] = &table{name: definition.Name}
			tables[i].TableMetadata, err = w.prepareTable(ctx, definition)
			return err
		})
	}
	err = work.Wait()
	return tables, err
}

func (w *Warehouse) prepareTable(ctx context.Context, definition schema.Table) (*bigquery.TableMetadata, error) {
	handle := w.dataset.Table(definition.Name)
	for {
		existing, err := handle.Metadata(ctx)
		switch {
		case statusOf(err) == http.StatusNotFound:
			err = handle.Create(ctx, metadataOf(definition))
		case err == nil:
			var missing bigquery.Schema
			missing, err = missingFields(definition, existing)
			if err != nil {
				return nil, err
			} else if len(missing) == 0 {
				return liftExpiry(ctx, handle, existing)
			}
			_, err = handle.Update(ctx, bigquery.TableMetadataToUpdate{Schema: append(existing.Schema, missing...)},
				existing.ETag)
		}
		// These two mean that another run did the same first.
		if err != nil && statusOf(err) != http.StatusConflict && statusOf(err) != http.StatusPreconditionFailed {
			return nil, err
		}
	}
}

// metadataOf lays out by snapshot each table that grows. One that is replaced whole has no clustering columns.
func metadataOf(definition schema.Table) *bigquery.TableMetadata {
	metadata := &bigquery.TableMetadata{Description: definition.Description, Schema: fieldsOf(definition)}
	if len(definition.Cluster) > 0 {
		metadata.TimePartitioning = &bigquery.TimePartitioning{Type: bigquery.DayPartitioningType, Field: "snapshot_time"}
		metadata.Clustering = &bigquery.Clustering{Fields: definition.Cluster}
	}
	return metadata
}

func fieldsOf(definition schema.Table) bigquery.Schema {
	var fields bigquery.Schema
	for _, column := range definition.Columns {
		fields = append(fields, &bigquery.FieldSchema{
			Name: column.Name, Description: column.Description, Type: bigquery.FieldType(column.Type),
			Repeated: column.Repeated, Required: column.Name == "snapshot" || column.Name == "snapshot_time",
		})
	}
	return fields
}

func missingFields(definition schema.Table, existing *bigquery.TableMetadata) (missing bigquery.Schema, err error) {
	for _, want := range fieldsOf(definition) {
		i := slices.IndexFunc(existing.Schema, func(f *bigquery.FieldSchema) bool { return f.Name == want.Name })
		switch {
		case i < 0 && !want.Required:
			missing = append(missing, want)
		case i < 0, existing.Schema[i].Type != want.Type, existing.Schema[i].Repeated != want.Repeated:
			return nil, fmt.Errorf("the table %s is not groupsnap's: it lacks the %s column %s. "+
				"Give groupsnap a dataset of its own", definition.Name, want.Type, want.Name)
		}
	}
	return missing, nil
}
