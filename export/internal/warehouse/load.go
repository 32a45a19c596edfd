package warehouse

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/export/archive"
)

// Load loads all that the dataset lacks, oldest first, and brings the views up
// to date. It returns the numbers of the snapshots that it loaded rows of.
func (w *Warehouse) Load(ctx context.Context, a *archive.Archive) (done []int, err error) {
	defer func() { err = w.explain(err) }()
	tables, err := w.prepare(ctx)
	if err != nil {
		return nil, err
	}
	// BigQuery is read first, so that it cannot be ahead of the list.
	snapshots, err := w.loadedSnapshots(ctx)
	if err != nil {
		return nil, err
	}
	numbers, err := a.Numbers(ctx)
	if err != nil {
		return nil, err
	}
	if err := checkSameHistory(ctx, a, numbers, snapshots); err != nil {
		return nil, err
	}
	lacking := map[int][]table{}
	for _, t := range tables {
		lacks, err := w.lacks(ctx, t, snapshots)
		if err != nil {
			return nil, err
		}
		for _, number := range numbers {
			if lacks(number) {
				lacking[number] = append(lacking[number], t)
			}
		}
	}
	var damage error
	for _, number := range slices.Sorted(maps.Keys(lacking)) {
		err := w.loadSnapshot(ctx, a, number, lacking[number])
		if _, damaged := errors.AsType[*archive.DamageError](err); damaged {
			damage = cmp.Or(damage, err) // the snapshots after it can still be loaded
		} else if err != nil {
			return done, err
		} else {
			done = append(done, number)
		}
	}
	return done, cmp.Or(w.updateViews(ctx), damage)
}

// checkSameHistory compares the newest loaded snapshot, whose hash covers all before it.
func checkSameHistory(ctx context.Context, a *archive.Archive, numbers []int, snapshots map[int]loaded) error {
	if len(snapshots) == 0 {
		return nil
	}
	newest := slices.Max(slices.Collect(maps.Keys(snapshots)))
	if slices.Contains(numbers, newest) {
		s, err := a.Snapshot(ctx, newest)
		if err != nil || s.SHA256 == snapshots[newest].sha256 {
			return err
		}
	}
	return fmt.Errorf("its snapshot %d is not the one in %s, so the dataset follows another archive, or this one was changed. "+
		"Give each archive a dataset of its own, or run `groupsnap verify`", newest, a.Location())
}

// loadSnapshot loads the row of the snapshots table last: the views show nothing until it is there.
func (w *Warehouse) loadSnapshot(ctx context.Context, a *archive.Archive, number int, tables []table) error {
	s, err := a.Snapshot(ctx, number)
	if err != nil {
		return err
	}
	var loads errgroup.Group
	for _, t := range tables {
		if file, _ := s.TableFile(t.name); file.Rows > 0 {
			loads.Go(func() error {
				return w.loadOnce(ctx, t, s, func() (io.ReadCloser, error) { return s.OpenFile(ctx, file) })
			})
		}
	}
	i := slices.IndexFunc(tables, func(t table) bool { return t.name == snapshotsTable })
	if err := loads.Wait(); err != nil || i < 0 {
		return err
	}
	return w.loadOnce(ctx, tables[i], s, func() (io.ReadCloser, error) {
		row, err := json.Marshal(s.Summary())
		return io.NopCloser(bytes.NewReader(append(row, '\n'))), err
	})
}
