package draft_test

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/schema"
)

func fitsAny(*archive.Manifest) bool { return true }

// savedFolder names the saved work that a run would go on from. It is empty if there is none.
func savedFolder(
	t *testing.T, target *draft.Target, previous *archive.Snapshot, since time.Time, fits func(*archive.Manifest) bool,
) string {
	t.Helper()
	work := expect.Must(target.SavedWork(t.Context(), previous, since, fits))(t)
	if work == nil {
		return ""
	}
	return work.Folder
}

func TestSavedWorkHasOnlyWhatALaterRunReads(t *testing.T) {
	t.Parallel()
	inEachStore(t, func(t *testing.T, target *draft.Target) {
		d := begin(t, target, nil, archive.Members, archive.Settings)
		draft.NewWriter[schema.Change](t.Context(), d)
		expect.NoError(t, d.Save(t.Context()))

		work := expect.Must(target.SavedWork(t.Context(), nil, d.StartedAt, fitsAny))(t)
		expect.Set(t, namesOf(work), []string{"groups.jsonl.gz", "members.jsonl.gz", "settings.jsonl.gz"})
		expect.Equal(t, len(fixture.Rows[schema.Group](t, work)), 2)
		expect.Equal(t, expect.Must(target.Numbers(t.Context()))(t), nil)
	})
}

func TestSavedWorkMustFitTheRun(t *testing.T) {
	t.Parallel()
	target := open(t, t.TempDir())
	first := commitSome(t, target, 1)[0]
	d := begin(t, target, first)
	expect.NoError(t, d.Save(t.Context()))
	expect.Equal(t, savedFolder(t, target, first, d.StartedAt, fitsAny), d.Folder)

	expect.Equal(t, savedFolder(t, target, first, d.StartedAt.Add(time.Second), fitsAny), "")
	expect.Equal(t, savedFolder(t, target, first, d.StartedAt, func(*archive.Manifest) bool { return false }), "")
	otherFirst := commitSome(t, open(t, t.TempDir()), 1)[0]
	expect.Equal(t, savedFolder(t, target, otherFirst, d.StartedAt, fitsAny), "")
	second := commit(t, begin(t, target, first))
	expect.Equal(t, savedFolder(t, target, second, d.StartedAt, fitsAny), "")
}

func TestTheMostAdvancedSavedWorkThatIsIntactIsTaken(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	target := open(t, dir)
	var folders []string
	for minutes := range 3 {
		d := begin(t, target, nil)
		d.FinishedAt = d.StartedAt.Add(time.Duration(minutes) * time.Minute)
		expect.NoError(t, d.Save(t.Context()))
		folders = append(folders, d.Folder)
	}
	for _, folder := range slices.Backward(folders) {
		expect.Equal(t, savedFolder(t, target, nil, time.Time{}, fitsAny), folder)
		expect.NoError(t, os.Truncate(filepath.Join(dir, folder, "groups.jsonl.gz"), 9))
	}
	expect.Equal(t, savedFolder(t, target, nil, time.Time{}, fitsAny), "")
}
