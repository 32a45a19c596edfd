package warehouse

import (
	"context"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/export/archive"
)

// Load loads all that the dataset lacks, newest first, and brings the views up to date
// after each batch. It returns, in order, the numbers of the snapshots that it made whole.
func (w *Warehouse) Load(ctx context.Context, a *archive.Archive) (done []int, err error) {
	defer func() {
		slices.Sort(done)
		err = w.explain(err)
	}()
	b, err := w.readBacklog(ctx, a)
	if err != nil {
		return nil, err
	}
	wasWhole := map[int]bool{}
	for _, s := range b.waiting {
		wasWhole[s.Number] = b.isWhole(s.Number)
	}
	if len(b.waiting) == 0 || len(b.hidden()) > 0 {
		if err := w.updateViews(ctx, b); err != nil {
			return nil, err
		}
	}
	for _, batch := range batches(b.waiting) {
		if err := w.loadBatch(ctx, b, batch); err != nil {
			return done, err
		}
		for _, s := range b.loadable(batch) {
			if !wasWhole[s.Number] {
				done = append(done, s.Number)
			}
		}
		if err := w.updateViews(ctx, b); err != nil {
			return done, err
		}
	}
	if err := w.updateAccess(ctx, a, b); err != nil {
		return done, err
	}
	if len(b.setAside) > 0 {
		return done, b.setAside[slices.Min(slices.Collect(maps.Keys(b.setAside)))]
	}
	return done, nil
}

// loadBatch loads the rows of the snapshots table last: the views show nothing until they are there.
func (w *Warehouse) loadBatch(ctx context.Context, b *backlog, batch []*archive.Snapshot) error {
	var loads errgroup.Group
	for _, t := range b.tables {
		if t.name != snapshotsTable {
			loads.Go(func() error { return w.fill(ctx, b, t, batch) })
		}
	}
	if err := loads.Wait(); err != nil {
		return err
	}
	if err := w.fill(ctx, b, b.table(snapshotsTable), batch); err != nil {
		return err
	}
	for _, s := range b.loadable(batch) {
		row := loaded{Stamp: s.Stamp(), sha256: s.SHA256, rows: map[string]int{}}
		for _, t := range b.tables {
			_, stored := s.TableFile(t.name)
			if stored || rowCount(s, t.name) > 0 {
				row.rows[t.name] = rowCount(s, t.name)
			}
		}
		b.recorded[s.Number] = row
	}
	return nil
}
