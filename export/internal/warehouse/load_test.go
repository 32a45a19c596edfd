package warehouse_test

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

func TestEmptyTenantAndEmptyGroupLoad(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, fixture.Everything...).InCloud()
	w.Tenant.Replace(nil)
	w.WantWhole()
	w.WithTeam().WantWhole("group_created team")
	w.WantLoadedOnce()
	expect.Equal(t, *fixture.InBigQuery[schema.Group](w)[0].MembersCount, 0)
}

func TestHardTextSurvives(t *testing.T) {
	t.Parallel()
	text := []rune(strings.Repeat("a\r\nb\rc\n\x00 \"q\", 'r'; שלום 🧗 \\ </script>", 200))[:4096]
	w := fixture.Company(t, archive.Members).InCloud()
	w.Tenant.Replace([]sandbox.Group{{ID: "116000000000000000001", Email: "team@example.com", Name: "=1+1", Description: string(text)}})
	s := w.WantWhole()
	for _, g := range []schema.Group{fixture.Rows[schema.Group](t, s)[0], fixture.InBigQuery[schema.Group](w)[0]} {
		expect.Equal(t, []string{g.GroupID, g.Name, g.Description}, []string{"116000000000000000001", "=1+1", string(text)})
	}
	object := expect.Must(fixture.Cloud.Storage.GetObject(w.CloudName, "history/"+s.Folder+"/groups.csv"))(t)
	records := expect.Must(csv.NewReader(bytes.NewReader(object.Content)).ReadAll())(t)
	expect.Equal(t, records[1][2:5], []string{"116000000000000000001", "team@example.com", "'=1+1"})
	expect.Equal(t, bytes.IndexByte(object.Content, 0), -1)
	w.WantWhole()
}

func TestAnOutageHealsItself(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).InCloud()
	w.Config.Archive = t.TempDir() // a folder loads too
	fixture.Cloud.Intercept(w.CloudName, fixture.Failing(403, "accessDenied"))
	for number := range 2 {
		result, err := w.Run(t.Context())
		expect.Error(t, err, "safe in the archive", "roles/bigquery.dataEditor")
		expect.Equal(t, result.Snapshot.Snapshot, number+1)
	}
	w.HealCloud()
	expect.Equal(t, expect.Must(w.Run(t.Context()))(t).Loaded, []int{1, 2, 3})
	w.WantLoadedOnce()
}

func TestLoadRebuildsWhatWasDropped(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).InCloud()
	for i := range 4 {
		w.Add("sales@example.com", fmt.Sprintf("x%d@example.com", i))
		w.Export()
	}
	for _, forget := range []bool{false, true} {
		for _, dropped := range []string{"", ".members", ".snapshots"} {
			if forget {
				fixture.Cloud.BigQuery.ForgetJobs(w.CloudName)
			}
			fixture.Cloud.BigQuery.Drop(w.Config.BigQuery + dropped)
			expect.Equal(t, w.Load(), []int{1, 2, 3, 4})
			w.WantLoadedOnce()
		}
	}
	expect.Equal(t, w.Load(), nil)
}

func empty(w *fixture.World, table string) {
	fixture.Cloud.BigQuery.Edit(w.Config.BigQuery+"."+table, func(t *cloudtest.Table) { t.Rows = nil })
}

func TestEmptiedTablesAreLoadedAgain(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).InCloud()
	for range 3 {
		w.WantWhole()
	}
	for _, table := range []string{"members", "members", "snapshots"} {
		empty(w, table)
		expect.Equal(t, w.Load(), []int{1, 2, 3})
		w.WantLoadedOnce()
	}
	fixture.Cloud.BigQuery.Edit(w.Config.BigQuery+".groups", func(table *cloudtest.Table) { table.Rows = table.Rows[len(table.Rows)/3:] })
	expect.Equal(t, w.Load(), []int{1})
	w.WantLoadedOnce()
}

func TestDamagedFilesAreNotLoaded(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members)
	first := w.WantWhole()
	w.WantWhole()
	folder := w.Config.Archive
	w.InCloud().Config.Archive = folder
	expect.NoError(t, os.Truncate(filepath.Join(folder, first.Folder, "members.jsonl.gz"), 100))
	loaded, err := export.Load(t.Context(), w.Config)
	expect.Error(t, err, "snapshot 1 is damaged", "members.jsonl.gz")
	expect.Equal(t, loaded, []int{2})
	expect.Equal(t, len(fixture.InBigQuery[schema.Snapshot](w)), 1)
}

func TestDamageInTheMiddleOfABatch(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members)
	folder := w.Config.Archive
	w.InCloud().Config.Archive = folder
	file := filepath.Join(folder, w.Unloaded(3).Verified()[1].Folder, "members.jsonl.gz")
	content := expect.Must(os.ReadFile(file))(t)
	expect.NoError(t, os.Truncate(file, 100))
	loaded, err := export.Load(t.Context(), w.Config)
	expect.Error(t, err, "snapshot 2 is damaged")
	expect.Equal(t, loaded, []int{1, 3})
	fixture.WriteFile(t, file, content)
	expect.Equal(t, w.Load(), []int{2})
	w.WantLoadedOnce()
}

func TestFilesOfSeveralChunks(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	var groups []sandbox.Group
	for i := range 1700 {
		noise := make([]rune, 1500)
		for n := range noise {
			noise[n] = 0x4e00 + random.Int32N(20000)
		}
		groups = append(groups, sandbox.Group{ID: fmt.Sprint("0", i), Email: fmt.Sprintf("g%d@example.com", i), Description: string(noise), AdminCreated: true})
	}
	w := fixture.Company(t).InCloud()
	w.Tenant.Replace(groups)
	if file, _ := w.WantWhole().TableFile("groups"); file.Bytes < 4<<20 {
		t.Fatalf("the file has %d bytes, which is one chunk", file.Bytes)
	}
	w.WantLoadedOnce()
}

func TestVerifyWhileARunLands(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).InCloud()
	w.WantWhole()
	seen := w.Verified()
	w.WantWhole()
	expect.Equal(t, expect.Must(export.CompareBigQuery(t.Context(), w.Config, seen))(t), nil)

	abandonLoad(w.Unloaded(1))
	expect.Equal(t, expect.Must(export.CompareBigQuery(t.Context(), w.Config, w.Verified()))(t),
		[]string{"snapshot 3: it is not loaded yet. If no run is loading it now, run `groupsnap load`"})

	w.Config.Archive = t.TempDir()
	expect.Text(t, strings.Join(expect.Must(export.CompareBigQuery(t.Context(), w.Config, seen))(t), "\n"), "snapshot 2", "no such snapshot")
}

func TestRunThatLoadsListsOnlyRecentManifests(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t).WithTeam().InCloud()
	w.SetClock(time.Now().Add(-90 * time.Hour))
	for range 4 {
		w.Wait(20 * time.Hour)
		w.Export()
	}
	var starts []string
	w.OnCloud(func(r *http.Request) bool {
		if query := r.URL.Query(); query.Get("prefix") == "history/manifests/" {
			starts = append(starts, query.Get("startOffset"))
		}
		return false
	}, nil)
	expect.Equal(t, expect.Must(w.Run(t.Context()))(t).Loaded, []int{5})
	if len(starts) == 0 || slices.Contains(starts, "history/manifests/") {
		t.Errorf("the listings began at %q", starts)
	}
}
