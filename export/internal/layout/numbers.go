package layout

import (
	"context"
	"path"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/export/internal/store"
)

const (
	// pageNames is how many names a bucket lists in one request.
	pageNames = 1000
	// pagesAtOnce covers a year of hourly snapshots.
	pagesAtOnce = 10
	// Past this number, names no longer sort as their numbers do.
	maxSorted = 999_999
)

// Listed is a manifest as the store lists it.
type Listed struct {
	Number int
	store.Entry
}

// ListManifests lists the manifests from a number on, in order.
func ListManifests(ctx context.Context, s store.Store, first int) ([]Listed, error) {
	from := ""
	if first > 1 && first < maxSorted {
		from = path.Base(Manifest(first))
	}
	entries, err := listPages(ctx, s, from)
	if err == nil && from != "" &&
		slices.ContainsFunc(entries, func(e store.Entry) bool { return e.Name == Manifest(maxSorted) }) {
		entries, err = listPages(ctx, s, "")
	}
	var listed []Listed
	for _, entry := range entries {
		number, ok := ManifestNumber(entry.Name)
		if ok && number >= first {
			listed = append(listed, Listed{Number: number, Entry: entry})
		}
	}
	slices.SortFunc(listed, func(a, b Listed) int { return a.Number - b.Number })
	return listed, err
}

// listPages lists one page and, if that is full, the next ones side by side: the names are
// numbers, so it is known where each page begins. Together the ranges cover every name.
func listPages(ctx context.Context, s store.Store, from string) ([]store.Entry, error) {
	var entries []store.Entry
	next := 0
	for entry, err := range s.Entries(ctx, Manifests, from, "") {
		if err != nil {
			return nil, err
		}
		number, ok := ManifestNumber(entry.Name)
		if ok && len(entries) >= pageNames-1 && number+pageNames*pagesAtOnce <= maxSorted && store.IsBucket(s) {
			next = number
			break
		}
		entries = append(entries, entry)
	}
	if next == 0 {
		return entries, nil
	}
	start := func(page int) string { return path.Base(Manifest(next + page*pageNames)) }
	pages := make([][]store.Entry, pagesAtOnce+1)
	lists, ctx := errgroup.WithContext(ctx)
	for i := range pagesAtOnce {
		lists.Go(func() error {
			for entry, err := range s.Entries(ctx, Manifests, start(i), start(i+1)) {
				if err != nil {
					return err
				}
				pages[i] = append(pages[i], entry)
			}
			return nil
		})
	}
	lists.Go(func() (err error) {
		pages[pagesAtOnce], err = listPages(ctx, s, start(pagesAtOnce))
		return err
	})
	if err := lists.Wait(); err != nil {
		return nil, err
	}
	return append(entries, slices.Concat(pages...)...), nil
}

// Head returns the number of the newest manifest, or 0. It lists the manifests only from
// that of yesterday's first folder, so its cost does not grow with the history. That is
// only where it starts: with a wrong clock or no such folder it is slower, not wrong.
func Head(ctx context.Context, s store.Store, now time.Time) (int, error) {
	first := 1
	for entry, err := range s.Entries(ctx, Snapshots, Day(now.AddDate(0, 0, -1)), "") {
		if err != nil {
			return 0, err
		}
		if _, number := FolderOf(entry.Name); number > 0 {
			first = number - 1 // the folder's own run may not have committed
			break
		}
	}
	listed, err := ListManifests(ctx, s, first)
	if err == nil && len(listed) == 0 && first > 1 {
		listed, err = ListManifests(ctx, s, 1)
	}
	if err != nil || len(listed) == 0 {
		return 0, err
	}
	return listed[len(listed)-1].Number, nil
}
