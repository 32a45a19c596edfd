package archive

import (
	"context"
	"iter"

	"github.com/groupsnap/groupsnap/schema"
)

const (
	// smallTable is the most rows that a file may have to be read ahead, whole.
	smallTable = 5000
	// rowsPerSlot keeps the rows that are read ahead to about 65,000.
	rowsPerSlot = 256
)

// RowsAcross streams the rows of several snapshots in order, as Rows does for one.
// It reads small files ahead, in parallel.
func RowsAcross[T schema.Record](ctx context.Context, snapshots []*Snapshot, values ...string) iter.Seq2[T, error] {
	table := schema.TableOf[T]().Name
	count := func(s *Snapshot) int {
		file, _ := s.TableFile(table)
		return file.Rows
	}
	slots := func(s *Snapshot) int { return 1 + min(count(s), smallTable)/rowsPerSlot }
	read := func(readCtx context.Context, s *Snapshot) (iter.Seq2[T, error], error) {
		if count(s) > smallTable {
			return Rows[T](ctx, s, values...), nil
		}
		rows, err := ReadAll[T](readCtx, s, values...)
		return func(yield func(T, error) bool) {
			for _, row := range rows {
				if !yield(row, nil) {
					return
				}
			}
		}, err
	}
	return func(yield func(T, error) bool) {
		var holders []*Snapshot
		for _, s := range snapshots {
			if count(s) > 0 {
				holders = append(holders, s)
			}
		}
		if len(holders) == 0 {
			return
		}
		for rows, err := range readAhead(ctx, holders[0].archive.work, holders, slots, read) {
			if err != nil {
				yield(*new(T), err)
				return
			}
			for row, err := range rows {
				if !yield(row, err) || err != nil {
					return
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
				a.Revise(&change)
			}
			if !yield(change, err) {
				return
			}
		}
	}
}
