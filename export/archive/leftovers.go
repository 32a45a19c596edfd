package archive

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/layout"
)

// Leftovers lists the files of runs, from the day of since on, that can no longer
// commit because a snapshot up to head has their number.
func (a *Archive) Leftovers(ctx context.Context, head int, since time.Time) ([]string, error) {
	names, err := a.store.List(ctx, layout.Snapshots, layout.Day(since))
	if err != nil {
		return nil, err
	}
	files := map[int]map[string][]string{}
	for _, name := range names {
		if folder, number := layout.FolderOf(name); number > 0 && number <= head && strings.HasPrefix(name, folder+"/") {
			if files[number] == nil {
				files[number] = map[string][]string{}
			}
			files[number][folder] = append(files[number][folder], name)
		}
	}
	var left []string
	for number, folders := range files {
		if len(folders) == 1 {
			continue
		}
		// Without a readable manifest there is no telling which folder is the record.
		if committed, err := a.Snapshot(ctx, number); err == nil && folders[committed.Folder] != nil {
			delete(folders, committed.Folder)
			for _, names := range folders {
				left = append(left, names...)
			}
		}
	}
	// A folder store that is killed mid-commit leaves the manifest's temporary file.
	prefix := layout.Manifest(head) + ".tmp-"
	temps, err := a.store.List(ctx, layout.Manifests, strings.TrimPrefix(prefix, layout.Manifests+"/"))
	left = append(left, slices.DeleteFunc(temps, func(name string) bool { return !strings.HasPrefix(name, prefix) })...)
	slices.Sort(left)
	return left, err
}
