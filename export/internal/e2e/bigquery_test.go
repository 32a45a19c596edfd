package e2e

import (
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

func TestAccessThatDoesNotFitKeepsTheOlderTable(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).WithTeam(fixture.Users(2)...).InCloud()
	w.Export()
	dataset := w.Config.BigQuery
	w.Config.BigQuery = ""
	w.WithTeam(fixture.Users(3)...).Export()
	w.Config.BigQuery = dataset
	loadInLittleMemory := func() string {
		load := command(t, "load", "--archive", w.Config.Archive, "--bigquery", dataset)
		load.Env = append(load.Environ(), "GOMEMLIMIT=50MiB")
		return string(expect.Must(load.CombinedOutput())(t))
	}
	expect.Text(t, loadInLittleMemory(), "access_intervals is not up to date", "Raise the function's memory")
	expect.Equal(t, w.AccessSnapshots(), map[int]int{1: 2})
	expect.Text(t, strings.Join(expect.Must(export.CompareBigQuery(t.Context(), w.Config, w.Verified()))(t), "\n"),
		"snapshot 2: access_intervals ends before it")

	// An empty view would say that nobody had access.
	fixture.Cloud.BigQuery.Drop(dataset)
	loadInLittleMemory()
	_, exists := fixture.Cloud.BigQuery.Tables(dataset)["access_intervals"]
	expect.Equal(t, exists, false)
}

func TestARefusedViewIsAWarning(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).WithTeam(fixture.Users(2)...).InCloud()
	w.OnCloud(fixture.Sending("valid_from"), fixture.Failing(400, "resourcesExceeded"))
	out := expect.Must(command(t, "export", "--archive", w.Config.Archive, "--bigquery", w.Config.BigQuery,
		"--api-endpoint", w.Config.APIEndpoint).CombinedOutput())(t)
	expect.Equal(t, strings.Count(string(out), "BigQuery refused the view membership_intervals"), 1)
	w.WantLoadedOnce()
	expect.Equal(t, w.AccessSnapshots(), map[int]int{1: 2})
}

func TestVerifyComparesBigQuery(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).InCloud()
	w.WantWhole()
	verify := func() (string, error) {
		out, err := command(t, "verify", "--archive", w.Config.Archive, "--bigquery", w.Config.BigQuery).CombinedOutput()
		return string(out), err
	}
	expect.Text(t, expect.Must(verify())(t), "same row counts")
	fixture.Cloud.BigQuery.Edit(w.Config.BigQuery+".members", func(table *cloudtest.Table) { table.Rows = table.Rows[1:] })
	out, err := verify()
	expect.Error(t, err, "exit status 1")
	expect.Text(t, out, "the table members has 68 rows, the archive 69")
}
