package layout

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/store"
)

// Leftovers lists the files of runs, from the day of since on, that can no longer
// commit because a snapshot up to head has their number. committedFolder gives the
// folder that a snapshot's manifest names, or nothing if that cannot be read.
func Leftovers(ctx context.Context, s store.Store, head int, since time.Time, committedFolder func(number int) string) ([]string, error) {
	names, err := s.List(ctx, Snapshots, Day(since))
	if err != nil {
		return nil, err
	}
	files := map[int]map[string][]string{}
	for _, name := range names {
		if folder, number := FolderOf(name); number > 0 && number <= head && strings.HasPrefix(name, folder+"/") {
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
		if committed := committedFolder(number); folders[committed] != nil {
			delete(folders, committed)
			for _, names := range folders {
				left = append(left, names...)
			}
		}
	}
	// A folder store that is killed mid-commit leaves the manifest's temporary file.
	prefix := Manifest(head) + ".tmp-"
	temps, err := s.List(ctx, Manifests, strings.TrimPrefix(prefix, Manifests+"/"))
	left = append(left, slices.DeleteFunc(temps, func(name string) bool { return !strings.HasPrefix(name, prefix) })...)
	slices.Sort(left)
	return left, err
}
