package archive_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/layout"
	"github.com/groupsnap/groupsnap/export/internal/store"
	"github.com/groupsnap/groupsnap/schema"
)

func threeSnapshots(t testing.TB) (dir string, a *draft.Target, snapshots []*archive.Snapshot) {
	dir = t.TempDir()
	a, _ = draft.Open(t.Context(), dir)
	var previous *archive.Snapshot
	for day := range 3 {
		at := time.Date(2026, 3, 1+day, 2, 0, 0, 0, time.UTC)
		next := a.Begin(previous, archive.Manifest{StartedAt: at, FinishedAt: at})
		writeErr := draft.NewWriter[schema.Group](t.Context(), next).Write(schema.Group{GroupID: "1", Name: `<a & "b">`}, schema.Group{GroupID: "2"})
		var err error
		if previous, err = next.Commit(t.Context()); err != nil || writeErr != nil {
			t.Fatal(err, writeErr)
		}
		snapshots = append(snapshots, previous)
	}
	return dir, a, snapshots
}

func replaceIn(old, with string) func(string) error {
	return func(path string) error {
		content, _ := os.ReadFile(path)
		return os.WriteFile(path, bytes.Replace(content, []byte(old), []byte(with), 1), 0o600)
	}
}

func TestVerifyNamesWhatIsWrong(t *testing.T) {
	for _, c := range []struct {
		file   string
		damage func(path string) error
		want   string
	}{
		{"groups.csv", func(string) error { return nil }, ""},
		{"groups.csv", os.Remove, "groups.csv is missing"},
		{"groups.csv", replaceIn("false", "FALSE"), "groups.csv does not have the SHA-256"},
		{"groups.jsonl.gz", func(path string) error { return os.Truncate(path, 20) }, "groups.jsonl.gz has 20 bytes"},
		{"manifests/000001.json", os.Remove, "000001.json is missing"},
		{"manifests/000002.json", os.Remove, "000002.json is missing"},
		{"manifests/000002.json", replaceIn(`"customer": ""`, `"customer": "C0x"`), "000002.json does not have the SHA-256 that snapshot 3 gives"},
		{"manifests/000003.json", replaceIn("{", ""), "000003.json is not a valid manifest"},
		{"manifests/000003.json", replaceIn(`"snapshots/`, `"../snapshots/`), "bad folder"},
		{"manifests/000003.json", replaceIn(`"groups.csv"`, `"../../../secret"`), "bad entry"},
		{"manifests/000003.json", replaceIn(`"collected": []`, `"collected": ["members"]`), "do not fit what it says of members"},
	} {
		dir, a, snapshots := threeSnapshots(t)
		if !strings.Contains(c.file, "/") {
			c.file = snapshots[1].Folder + "/" + c.file
		}
		if err := c.damage(filepath.Join(dir, c.file)); err != nil {
			t.Fatal(err)
		}
		v, err := a.Verify(t.Context())
		if err != nil || len(v.Damage) != min(1, len(c.want)) || c.want != "" && !strings.Contains(v.Damage[0].Error(), c.want) {
			t.Errorf("got %v, %v; want %q", v.Damage, err, c.want)
		}
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	dir, a, _ := threeSnapshots(t)
	if err := os.WriteFile(filepath.Join(dir, layout.Manifest(4)), []byte(`{"files": 7, "format": 2}`), 0o600); err != nil {
		t.Fatal(err)
	}
	_, latestErr := a.Latest(t.Context())
	if _, err := a.Verify(t.Context()); !errors.Is(err, archive.ErrNewerFormat) || !errors.Is(latestErr, archive.ErrNewerFormat) {
		t.Errorf("got %v and %v", latestErr, err)
	}
}

func TestOversizedManifestIsRefused(t *testing.T) {
	dir, a, _ := threeSnapshots(t)
	if err := os.Truncate(filepath.Join(dir, layout.Manifest(3)), store.MaxSmallBytes+1); err != nil {
		t.Fatal(err)
	}
	if _, err := a.Latest(t.Context()); err == nil || !strings.Contains(err.Error(), "limit of 64 MiB") {
		t.Errorf("got %v", err)
	}
}

func TestRowsWithValues(t *testing.T) {
	_, _, snapshots := threeSnapshots(t)
	if groups, err := archive.ReadAll[schema.Group](t.Context(), snapshots[0], `<a & "b">`, "absent"); err != nil || len(groups) != 1 || groups[0].GroupID != "1" {
		t.Errorf("got %+v, %v", groups, err)
	}
}

func TestVerifyNoticesManifestsThatAreGoneFromTheEnd(t *testing.T) {
	dir, a, _ := threeSnapshots(t)
	for _, number := range []int{2, 3} {
		expect.NoError(t, os.Remove(filepath.Join(dir, layout.Manifest(number))))
	}
	damage := expect.Must(a.Verify(t.Context()))(t).Damage
	expect.Equal(t, damage, []*archive.DamageError{{Snapshot: 2, File: layout.Manifest(2), Fault: layout.TailFault}})
}
