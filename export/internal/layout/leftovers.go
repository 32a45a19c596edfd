package layout

import (
	"context"
	"maps"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/store"
)

// Folder is what one run stored.
type Folder struct {
	Name   string
	Number int
	Files  []string // their names in the archive, sorted
}

// Folders lists the folders of the runs that began on the day of since, or later.
func Folders(ctx context.Context, s store.Store, since time.Time) ([]Folder, error) {
	names, err := s.List(ctx, Snapshots, Day(since))
	folders := map[string]Folder{}
	for _, name := range names {
		folder, number := FolderOf(name)
		if number > 0 && strings.HasPrefix(name, folder+"/") {
			folders[folder] = Folder{Name: folder, Number: number, Files: append(folders[folder].Files, name)}
		}
	}
	return slices.SortedFunc(maps.Values(folders), func(a, b Folder) int { return strings.Compare(a.Name, b.Name) }), err
}

// Unfinished reports whether the folder itself shows that its run did not commit: the run
// paused, or was still writing a file. A file that is absent shows nothing, as it may be lost;
// nor does a manifest that names another folder, as it may have replaced a lost one.
func (f Folder) Unfinished() bool {
	return slices.ContainsFunc(f.Files, func(name string) bool {
		final, _, isTemp := strings.Cut(name, store.TempInfix)
		return path.Base(name) == SavedWork || isTemp && !slices.Contains(f.Files, final)
	})
}

// ManifestTemps lists what a folder store leaves of a manifest if it is killed while it writes it.
func ManifestTemps(ctx context.Context, s store.Store, number int) ([]string, error) {
	if store.IsBucket(s) {
		return nil, nil
	}
	prefix := Manifest(number) + store.TempInfix
	names, err := s.List(ctx, Manifests, path.Base(prefix))
	return slices.DeleteFunc(names, func(name string) bool { return !strings.HasPrefix(name, prefix) }), err
}
