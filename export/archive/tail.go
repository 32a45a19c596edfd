package archive

import (
	"context"
	"slices"

	"github.com/groupsnap/groupsnap/export/internal/layout"
)

// CheckTail returns a *DamageError if manifests after head, which may be nil, are gone
// although their files are there. A run on top of head would take those for leftovers.
// One missing manifest cannot be told from a run that died before its commit.
func (a *Archive) CheckTail(ctx context.Context, head *Snapshot) error {
	next, from := 1, ""
	if head != nil {
		next, from = head.Number+1, layout.Day(head.StartedAt)
	}
	names, err := a.store.List(ctx, layout.Snapshots, from)
	beyond := slices.ContainsFunc(names, func(name string) bool {
		_, number := layout.FolderOf(name)
		return number > next
	})
	if err != nil || !beyond {
		return err
	}
	// Other runs may have committed since head was read.
	numbers, err := a.Numbers(ctx)
	if err != nil || slices.Contains(numbers, next) {
		return err
	}
	return &DamageError{next, layout.Manifest(next), "is missing, although there are files of later snapshots"}
}
