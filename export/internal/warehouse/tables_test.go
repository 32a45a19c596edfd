package warehouse_test

import (
	"testing"

	bq "google.golang.org/api/bigquery/v2"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/schema"
)

func TestTablesArePartitionedClusteredAndDescribed(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, fixture.Everything...).InCloud()
	w.WantWhole()
	w.WantLoadedOnce()
	tables := w.Tables()
	for _, definition := range schema.Tables() {
		table := tables[definition.Name]
		if table.TimePartitioning.Field != "snapshot_time" || len(table.Clustering.Fields) == 0 || table.Description == "" {
			t.Errorf("%s is %+v", definition.Name, table.Table)
		}
		for _, field := range table.Schema.Fields {
			if field.Description == "" {
				t.Errorf("%s.%s has no description", definition.Name, field.Name)
			}
		}
	}
}

func TestNewColumnsAreAddedAndForeignTablesRefused(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t).InCloud()
	w.WantWhole()
	fixture.Cloud.BigQuery.Edit(w.Config.BigQuery+".groups", func(table *cloudtest.Table) { table.Schema.Fields = table.Schema.Fields[:5] })
	w.WantWhole()
	expect.Equal(t, len(w.Tables()["groups"].Schema.Fields), len(schema.TableOf[schema.Group]().Columns))

	fixture.Cloud.BigQuery.Edit(w.Config.BigQuery+".events", func(table *cloudtest.Table) { table.Schema.Fields = table.Schema.Fields[2:] })
	_, err := w.Run(t.Context())
	expect.Error(t, err, "events is not groupsnap's")
}

func TestDatasetRefusesAnotherArchive(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t).InCloud()
	w.WantWhole()
	w.Config.Archive = t.TempDir()
	for range 2 {
		_, err := w.Run(t.Context())
		expect.Error(t, err, "follows another archive")
	}
	expect.Equal(t, len(fixture.InBigQuery[schema.Snapshot](w)), 1)
}

func bigQueryCheck(w *fixture.World) (found export.Check) {
	for check := range export.Doctor(w.T.Context(), w.Config) {
		if check.Name == "bigquery" {
			found = check
		}
	}
	return found
}

func TestNoExpiryIsInherited(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).InCloud()
	const day = 24 * 3600 * 1000
	fixture.Cloud.BigQuery.EditDataset(w.Config.BigQuery, func(d *bq.Dataset) { d.DefaultTableExpirationMs, d.DefaultPartitionExpirationMs = day, day })
	expect.Text(t, bigQueryCheck(w).Detail, "default", "expiry", "bq update")

	// Without billing the expiry stays, and rows that it would delete at once are not passed off as loaded.
	fixture.Cloud.BigQuery.CallAs(w.CloudName, cloudtest.Caller{NoBilling: true})
	_, err := w.Run(t.Context())
	expect.Error(t, err, "snapshot 1 is too old to load", "billing")
	fixture.Cloud.BigQuery.EditDataset(w.Config.BigQuery, func(d *bq.Dataset) { d.DefaultTableExpirationMs, d.DefaultPartitionExpirationMs = 0, 0 })
	expect.Text(t, bigQueryCheck(w).Detail, "the table groups has an expiry")

	fixture.Cloud.BigQuery.CallAs(w.CloudName, cloudtest.Caller{})
	w.WantWhole()
	w.WantLoadedOnce()
	expect.Equal(t, bigQueryCheck(w).Status, export.CheckPassed)
	for name, table := range w.Tables() {
		if table.ExpirationTime != 0 {
			t.Errorf("%s expires", name)
		}
	}
}
