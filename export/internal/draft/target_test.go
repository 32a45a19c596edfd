package draft_test

import (
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/internal/layout"
)

func TestOnlyLeftoversAreRemoved(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	a := open(t, dir)
	snapshots := commitSome(t, a, 3)
	at := snapshots[2].StartedAt
	paused, killed, linked := layout.NewFolder(3, at), layout.NewFolder(3, at), layout.NewFolder(3, at)
	files := map[string]bool{ // whether each is kept
		paused + "/groups.jsonl.gz":                      false,
		paused + "/" + layout.SavedWork:                  false,
		killed + "/groups.csv":                           false,
		killed + "/members.csv.tmp-ABCDEFGH":             false,
		linked + "/groups.csv":                           true, // the file was finished, so the run may have gone on
		linked + "/groups.csv.tmp-ABCDEFGH":              true,
		layout.NewFolder(3, at) + "/groups.csv":          true, // it may be what is left of an earlier snapshot 3
		layout.NewFolder(4, at) + "/" + layout.SavedWork: true,
		snapshots[1].Folder + "/" + layout.SavedWork:     true, // a manifest names it
		layout.Manifest(3) + ".tmp-ABCDEFGH":             false,
		layout.NewFolder(4, at) + "/groups.csv":          true, // its run may still commit
		layout.Manifest(4) + ".tmp-ABCDEFGH":             true,
		"snapshots/2026-03-03/notes.txt":                 true,
	}
	for name := range files {
		if err := errors.Join(os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o700), os.WriteFile(filepath.Join(dir, name), nil, 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	if err := a.RemoveLeftovers(t.Context(), snapshots[2], snapshots[1]); err != nil {
		t.Fatal(err)
	}
	for name, kept := range files {
		if _, err := os.Stat(filepath.Join(dir, name)); (err == nil) != kept {
			t.Errorf("%s: %v; want kept = %v", name, err, kept)
		}
	}
	if v, err := a.Verify(t.Context()); err != nil || len(v.Damage) > 0 || len(v.Snapshots) != 3 || len(v.Leftovers) > 0 || len(v.Unnamed) != 3 {
		t.Errorf("got %+v, %v", v, err)
	}
}

func TestALoserOfARaceRemovesItsOwnFilesAlone(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	ours := open(t, dir)
	own := begin(t, ours, nil)
	others := begin(t, open(t, dir), nil)
	expect.Must(own.Flush())(t)
	expect.Must(others.Flush())(t)
	winner := commitSome(t, open(t, dir), 1)[0]

	expect.NoError(t, ours.RemoveLeftovers(t.Context(), winner, nil))
	left := expect.Must(filepath.Glob(dir + "/snapshots/*/*"))(t)
	expect.Set(t, left, []string{filepath.Join(dir, winner.Folder), filepath.Join(dir, others.Folder)})
}

func TestManifestsThatAreGoneFromTheEndAreNoticed(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	target := open(t, dir)
	snapshots := commitSome(t, target, 3)
	expect.NoError(t, target.CheckTail(t.Context(), snapshots[0])) // other runs have committed since

	// One folder without a manifest is what a run leaves that dies before its commit.
	expect.NoError(t, os.Remove(filepath.Join(dir, layout.Manifest(3))))
	expect.NoError(t, target.CheckTail(t.Context(), snapshots[1]))

	expect.NoError(t, os.Remove(filepath.Join(dir, layout.Manifest(2))))
	expect.Error(t, target.CheckTail(t.Context(), snapshots[0]), "manifests/000002.json", layout.TailFault)
	expect.NoError(t, os.Remove(filepath.Join(dir, layout.Manifest(1))))
	expect.Error(t, target.CheckTail(t.Context(), nil), "manifests/000001.json", layout.TailFault)
}

func TestLeftoversThatAreHalfRemovedAreRemovedLater(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t).InBucket()
	paused := begin(t, open(t, w.Config.Archive), nil, archive.Members, archive.Settings)
	expect.NoError(t, paused.Save(t.Context()))
	target := open(t, w.Config.Archive)
	head := commitSome(t, target, 1)[0]

	isSettings := func(r *http.Request) bool { return strings.HasSuffix(r.URL.Path, "/settings.jsonl.gz") }
	w.OnCloud(isSettings, fixture.Failing(403, "forbidden"))
	expect.Error(t, target.RemoveLeftovers(t.Context(), head, nil), "no access")
	w.HealCloud()
	expect.NoError(t, target.RemoveLeftovers(t.Context(), head, nil))
	expect.Equal(t, len(expect.Must(target.Files().List(t.Context(), layout.Snapshots, ""))(t)), len(head.Files))
}
