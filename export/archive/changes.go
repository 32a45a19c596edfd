package archive

import (
	"context"
	"iter"

	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/schema"
)

// smallTable is the most rows that a file may have to be read ahead, whole.
const smallTable = 5000

// RowsAcross streams the rows of several snapshots in order, as Rows does for one.
// It reads small files ahead, in parallel.
func RowsAcross[T schema.Record](ctx context.Context, snapshots []*Snapshot, values ...string) iter.Seq2[T, error] {
	table := schema.TableOf[T]().Name
	isSmall := func(s *Snapshot) bool {
		file, _ := s.TableFile(table)
		return file.Rows <= smallTable
	}
	return func(yield func(T, error) bool) {
		for start := 0; start < len(snapshots); start += parallelReads {
			batch := snapshots[start:min(start+parallelReads, len(snapshots))]
			ahead := make([][]T, len(batch))
			var reads errgroup.Group
			for i, s := range batch {
				if isSmall(s) {
					reads.Go(func() (err error) {
						ahead[i], err = ReadAll[T](ctx, s, values...)
						return err
					})
				}
			}
			if err := reads.Wait(); err != nil {
				yield(*new(T), err)
				return
			}
			for i, s := range batch {
				for _, row := range ahead[i] {
					if !yield(row, nil) {
						return
					}
				}
				if isSmall(s) {
					continue
				}
				for row, err := range Rows[T](ctx, s, values...) {
					if !yield(row, err) || err != nil {
						return
					}
				}
			}
		}
	}
}

// Changes streams the changes of the given snapshots, each with its actor as
// revised by the attributions in those and in the later snapshots.
func Changes(ctx context.Context, snapshots, later []*Snapshot, values ...string) iter.Seq2[schema.Change, error] {
	return func(yield func(schema.Change, error) bool) {
		type changeKey struct{ snapshot, number int }
		revised := map[changeKey]schema.Attribution{}
		for _, holders := range [][]*Snapshot{snapshots, later} {
			for a, err := range RowsAcross[schema.Attribution](ctx, holders) {
				if err != nil {
					yield(schema.Change{}, err)
					return
				}
				revised[changeKey{a.ChangeSnapshot, a.ChangeNumber}] = a
			}
		}
		for change, err := range RowsAcross[schema.Change](ctx, snapshots, values...) {
			if a, ok := revised[changeKey{change.Snapshot, change.ChangeNumber}]; ok {
				change.Actor, change.ActorApp, change.ChangedAt = a.Actor, a.ActorApp, a.ChangedAt
			}
			if !yield(change, err) {
				return
			}
		}
	}
}
