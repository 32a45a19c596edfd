package warehouse_test

import (
	"slices"
	"testing"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

func TestEachWayInWhichBigQueryCanDifferIsNamed(t *testing.T) {
	t.Parallel()
	for want, c := range map[string]struct {
		table string
		edit  func(*cloudtest.Table)
	}{
		"its manifest had another SHA-256 when it was loaded": {
			"snapshots", func(t *cloudtest.Table) { t.Rows[0]["manifest_sha256"] = []byte(`"0123"`) },
		},
		"the table members has 1 rows, the archive 2. Drop the table, and run `groupsnap load`": {
			"members", func(t *cloudtest.Table) { t.Rows = t.Rows[1:] },
		},
		"the table members has 4 rows, the archive 2. Drop the table, and run `groupsnap load`": {
			"members", func(t *cloudtest.Table) { t.Rows = slices.Repeat(t.Rows, 2) },
		},
		"the table members has 0 rows, the archive 2. Run `groupsnap load`": {
			"members", func(t *cloudtest.Table) { t.Rows = nil },
		},
	} {
		w := fixture.Company(t, archive.Members).WithTeam(fixture.Users(2)...).InCloud()
		w.Export()
		fixture.Cloud.BigQuery.Edit(w.Config.BigQuery+"."+c.table, c.edit)
		differences := expect.Must(export.CompareBigQuery(t.Context(), w.Config, w.Verified()))(t)
		expect.Equal(t, differences, []string{"snapshot 1: " + want})
	}
}
