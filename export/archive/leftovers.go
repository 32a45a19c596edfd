package archive

import (
	"context"
	"slices"
	"strings"
	"time"
)

// cleanBack bounds the search for leftovers, so that it does not grow with the history.
const cleanBack = 7 * 24 * time.Hour

// RemoveLeftovers deletes files of runs that can no longer commit, because head
// or an earlier snapshot has their number. It looks back from since, the time
// of the snapshot before head, and stops at the first file that cannot be deleted.
func (a *Archive) RemoveLeftovers(ctx context.Context, head *Snapshot, since time.Time) error {
	from := ""
	if !since.IsZero() {
		from = dayOf(since.Add(-cleanBack))
	}
	names, err := a.leftovers(ctx, head.Number, from)
	if err != nil {
		return err
	}
	for _, name := range names {
		if err := a.store.Remove(ctx, name); err != nil {
			return err
		}
	}
	return nil
}

// leftovers lists the files, from a day on, that belong to no snapshot up to head.
func (a *Archive) leftovers(ctx context.Context, head int, fromDay string) ([]string, error) {
	names, err := a.store.List(ctx, snapshotsDir, fromDay)
	if err != nil {
		return nil, err
	}
	files := map[int]map[string][]string{}
	for _, name := range names {
		if folder, number := matchNumber(folderPattern, name); number > 0 && number <= head && strings.HasPrefix(name, folder+"/") {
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
	prefix := manifestName(head) + ".tmp-"
	temps, err := a.store.List(ctx, manifestsDir, strings.TrimPrefix(prefix, manifestsDir+"/"))
	left = append(left, slices.DeleteFunc(temps, func(name string) bool { return !strings.HasPrefix(name, prefix) })...)
	slices.Sort(left)
	return left, err
}
