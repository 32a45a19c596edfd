package warehouse_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

func TestViewsHideSnapshotsWhoseRowsAreGone(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).InCloud().Unloaded(3)
	w.Load()
	fixture.Cloud.BigQuery.Edit(w.Config.BigQuery+".members", func(table *cloudtest.Table) {
		table.Rows = slices.DeleteFunc(table.Rows, func(row cloudtest.Row) bool { return string(row["snapshot"]) == "3" })
	})
	var queries []string
	for _, from := range []string{"snapshot FROM `%s.current_members`", "snapshot FROM `%s.run_health`", "valid_to FROM `%s.membership_intervals`"} {
		queries = append(queries, fmt.Sprintf("SELECT DISTINCT "+from+" ORDER BY 1", w.Config.BigQuery))
	}
	w.OnCloud(isMembersJob, fixture.Failing(400, "invalid"))
	_, err := export.Load(t.Context(), w.Config)
	expect.Error(t, err, "loading the members of snapshot 3")
	expect.Equal(t, w.RunSQL(queries), [][]fixture.SQLRow{{{"snapshot": 2.0}}, {{"snapshot": 1.0}, {"snapshot": 2.0}}, {{"valid_to": nil}}})

	w.HealCloud()
	w.Load()
	for name, table := range w.Tables() {
		if table.View != nil && strings.Contains(table.View.Query, "NOT BETWEEN") {
			t.Errorf("%s still hides snapshots", name)
		}
	}
}

func TestAuthorizedViewIsExplained(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t).InCloud()
	w.WantWhole()
	w.OnCloud(func(r *http.Request) bool { return r.Method == http.MethodPatch }, func(rw http.ResponseWriter, _ *http.Request, _ http.Handler) {
		cloudtest.Fail(rw, 403, "accessDenied", "Permission bigquery.datasets.update denied on dataset")
	})
	_, err := w.Run(t.Context())
	expect.Error(t, err, "authorize a dataset")
}

func TestCurrentViewsScanOnePartition(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, fixture.Everything...).InCloud()
	w.WantWhole()
	w.Config.Collect = nil
	w.WantWhole()
	for view, filter := range map[string]string{
		"current_groups": "04:00:00.000000+00' AND snapshot = 2", "open_findings": "04:00:00.000000+00' AND snapshot = 2",
		"current_members": "03:00:00.000000+00' AND snapshot = 1", "current_settings": "03:00:00.000000+00' AND snapshot = 1",
	} {
		query := w.Tables()[view].View.Query
		expect.Text(t, query, "WHERE snapshot_time = TIMESTAMP '2026-03-02 "+filter)
		expect.Equal(t, strings.Count(query, "SELECT"), 1)
	}
}

func TestLooksMakeNoGapsAndHideNone(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).WithSensitive("finance@example.com").InCloud()
	for _, day := range []int{0, 1, 2, 4} {
		w.SetClock(fixture.Epoch.AddDate(0, 0, day))
		w.Export()
		for _, edit := range []func(group, member string){w.Add, w.Remove} {
			edit("finance@example.com", "x@example.com")
			w.WantLook(export.Complete)
		}
	}
	expect.Equal(t, w.RunSQL([]string{"SELECT snapshot FROM `" + w.Config.BigQuery + ".run_health` WHERE after_gap"}), [][]fixture.SQLRow{{{"snapshot": 10.0}}})
}
