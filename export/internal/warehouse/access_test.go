package warehouse_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

func TestAccessTableIsReplacedOnceForEachSnapshot(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).WithTeam(fixture.Users(2)...).InCloud()
	w.Export()
	w.WithTeam(fixture.Users(3)...).Export()
	expect.Equal(t, w.AccessSnapshots(), map[int]int{2: 3})
	jobs := fixture.Cloud.BigQuery.FinishJobs(w.CloudName)
	w.Load()
	expect.Equal(t, fixture.Cloud.BigQuery.FinishJobs(w.CloudName), jobs)

	fixture.Cloud.BigQuery.Drop(w.Config.BigQuery + ".access_stretches")
	w.Load()
	expect.Equal(t, w.AccessSnapshots(), map[int]int{2: 3})
}

func TestASlowRunDoesNotLeaveTheAccessTableBehind(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).WithTeam(fixture.Users(2)...).InCloud()
	w.OnCloud(fixture.Sending("WRITE_TRUNCATE"), func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		w.HealCloud()
		w.WithTeam(fixture.Users(3)...).Export()
		next.ServeHTTP(rw, r)
	})
	w.Export()
	expect.Equal(t, w.AccessSnapshots(), map[int]int{2: 3})
}

func TestTheAccessViewOfAnEarlierReleaseIsReplaced(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).WithTeam(fixture.Users(2)...).InCloud()
	w.Export()
	fixture.Cloud.BigQuery.Drop(w.Config.BigQuery + ".access_stretches")
	fixture.Cloud.BigQuery.Edit(w.Config.BigQuery+".access_intervals", func(view *cloudtest.Table) { view.View.Query = "WITH loaded AS" })
	w.Load()
	expect.Equal(t, w.AccessSnapshots(), map[int]int{1: 2})
	expect.Text(t, w.Tables()["access_intervals"].View.Query, ".access_stretches`")
}

func TestAnEmptyAccessTableDiffersOnceThereAreMembers(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t).InCloud()
	differences := func() string {
		return strings.Join(expect.Must(export.CompareBigQuery(t.Context(), w.Config, w.Verified()))(t), "\n")
	}
	w.Export()
	expect.Equal(t, differences(), "")

	w.Collect(archive.Members).Export()
	empty(w, "access_stretches")
	expect.Text(t, differences(), "snapshot 2: access_intervals ends before it")
	w.Load()
	expect.Equal(t, differences(), "")
}
