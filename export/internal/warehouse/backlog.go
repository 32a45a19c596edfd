package warehouse

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/layout"
	"github.com/groupsnap/groupsnap/schema"
)

const (
	// A job may touch 4,000 partitions, and read a gzip file of 4 GB. These limits are
	// far lower, so that a batch also fits into what is left of a function's time.
	batchSnapshots = 1000
	batchBytes     = 256 << 20
	parallelReads  = 32
)

// backlog is what a dataset holds, and what it lacks of an archive.
type backlog struct {
	tables   []*table
	recorded map[int]loaded      // the snapshots table
	waiting  []*archive.Snapshot // those that some table lacked at the start, oldest first

	mu       sync.Mutex    // guards setAside, since the tables are loaded side by side
	setAside map[int]error // snapshots that cannot be loaded, and why
}

func (w *Warehouse) readBacklog(ctx context.Context, a *archive.Archive) (b *backlog, err error) {
	b = &backlog{setAside: map[int]error{}}
	b.tables, err = w.prepare(ctx)
	if err != nil {
		return nil, err
	}
	// BigQuery is read first, so that it cannot be ahead of the list.
	b.recorded, err = w.loadedSnapshots(ctx)
	if err != nil {
		return nil, err
	}
	newest := b.newestWith(snapshotsTable).Snapshot
	numbers, err := a.NumbersFrom(ctx, newest)
	if err != nil {
		return nil, err
	}
	if err := checkSameHistory(ctx, a, numbers, b.recorded[newest]); err != nil {
		return nil, err
	}
	for _, t := range b.tables {
		if err := w.readCounts(ctx, t, b.recorded); err != nil {
			return nil, err
		}
	}
	// Older manifests are listed only if BigQuery lacks one, so that a run's requests do not grow with the history.
	isLoaded := func(number int) bool { return b.isWhole(number) && !b.lacks(b.table(totalsTable), number) }
	oldest := 1
	for isLoaded(oldest) {
		oldest++
	}
	if oldest < newest {
		numbers, err = a.NumbersFrom(ctx, oldest)
		if err != nil {
			return nil, err
		}
	}
	err = b.readManifests(ctx, a, slices.DeleteFunc(numbers, isLoaded))
	return b, err
}

// checkSameHistory compares the newest loaded snapshot, whose hash covers all before it.
func checkSameHistory(ctx context.Context, a *archive.Archive, numbers []int, row loaded) error {
	newest := row.Snapshot
	if newest == 0 {
		return nil
	}
	if slices.Contains(numbers, newest) {
		s, err := a.Snapshot(ctx, newest)
		if err != nil || s.SHA256 == row.sha256 {
			return err
		}
	}
	return fmt.Errorf("its snapshot %d is not the one in %s, so the dataset follows another archive, "+
		"or this one was changed. "+
		"Give each archive a dataset of its own, or run `groupsnap verify`", newest, a.Location())
}

func (b *backlog) readManifests(ctx context.Context, a *archive.Archive, numbers []int) error {
	b.waiting = make([]*archive.Snapshot, len(numbers))
	reads, ctx := errgroup.WithContext(ctx)
	reads.SetLimit(parallelReads)
	for i, number := range numbers {
		reads.Go(func() (err error) {
			b.waiting[i], err = a.Snapshot(ctx, number)
			if isDamage(err) {
				b.putAside(number, err)
				return nil
			}
			return err
		})
	}
	if err := reads.Wait(); err != nil {
		return err
	}
	b.waiting = slices.DeleteFunc(b.waiting, func(s *archive.Snapshot) bool { return s == nil })
	for _, t := range b.tables {
		life := partitionLife(t.TableMetadata)
		for _, s := range t.lacking(b.waiting) {
			if life > 0 && time.Since(s.StartedAt.Truncate(24*time.Hour)) > life {
				b.putAside(s.Number, fmt.Errorf("snapshot %d is too old to load: %w", s.Number, expiryError("the table "+t.name)))
			}
		}
	}
	return nil
}

func (b *backlog) table(name string) *table {
	return b.tables[slices.IndexFunc(b.tables, func(t *table) bool { return t.name == name })]
}

// newestWith gives the newest recorded snapshot that has the table.
func (b *backlog) newestWith(table string) (newest schema.Stamp) {
	for _, s := range b.recorded {
		_, has := s.rows[table]
		if has && s.Snapshot > newest.Snapshot {
			newest = s.Stamp
		}
	}
	return newest
}

func (b *backlog) putAside(number int, cause error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.setAside[number] = cause
}

// loadable leaves out the snapshots that were put aside.
func (b *backlog) loadable(snapshots []*archive.Snapshot) []*archive.Snapshot {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(snapshots), func(s *archive.Snapshot) bool { return b.setAside[s.Number] != nil })
}

func (b *backlog) lacks(t *table, number int) bool {
	return b.recorded[number].rows[t.name] > 0 && t.counts[number] == 0
}

// isWhole reports whether a snapshot has its row in the snapshots table, and its rows in the archive's other tables.
func (b *backlog) isWhole(number int) bool {
	_, recorded := b.recorded[number]
	return recorded && !slices.ContainsFunc(b.tables, func(t *table) bool {
		return t.name != totalsTable && b.lacks(t, number)
	})
}

// hidden lists the recorded snapshots that no view may show: those that lack rows, and those
// behind a hole that is still to be filled, across which a view would infer too much.
func (b *backlog) hidden() (numbers []int) {
	waiting := map[int]bool{}
	newestWhole := 0
	hole := 0
	for _, s := range b.waiting {
		waiting[s.Number] = true
	}
	isAbsent := func(number int) bool { return (waiting[number] || b.setAside[number] != nil) && !b.isWhole(number) }
	for number := range b.recorded {
		if !isAbsent(number) {
			newestWhole = max(newestWhole, number)
		}
	}
	for _, s := range b.loadable(b.waiting) {
		if s.Number < newestWhole && isAbsent(s.Number) {
			hole = s.Number
		}
	}
	for _, number := range slices.Sorted(maps.Keys(b.recorded)) {
		if number < hole || isAbsent(number) {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

// batches cuts the snapshots, which are oldest first, into the batches to load, newest first.
func batches(snapshots []*archive.Snapshot) (all [][]*archive.Snapshot) {
	for len(snapshots) > 0 {
		start := startOfLastBatch(snapshots)
		all = append(all, snapshots[start:])
		snapshots = snapshots[:start]
	}
	return all
}

func startOfLastBatch(snapshots []*archive.Snapshot) int {
	limit := max(0, len(snapshots)-batchSnapshots)
	sizes := map[string]int64{}
	for start := len(snapshots) - 1; start > limit; start-- {
		for _, file := range snapshots[start].Files {
			sizes[file.Name] += file.Bytes
			if strings.HasSuffix(file.Name, layout.JSONL) && sizes[file.Name] >= batchBytes {
				return start
			}
		}
	}
	return limit
}
