package layout

import (
	"context"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/store"
)

// TailFault is what is wrong with the manifest after the head, if TailIsCut.
const TailFault = "is missing, although there are files of later snapshots"

// TailIsCut reports whether manifests after head, which began at since, are gone
// although their files are there. A run on top of head would take those for leftovers.
// One missing manifest cannot be told from a run that died before its commit.
func TailIsCut(ctx context.Context, s store.Store, head int, since time.Time) (bool, error) {
	names, err := s.List(ctx, Snapshots, Day(since))
	beyond := slices.ContainsFunc(names, func(name string) bool {
		_, number := FolderOf(name)
		return number > head+1
	})
	if err != nil || !beyond {
		return false, err
	}
	// Other runs may have committed since head was read.
	if names, err = s.List(ctx, Manifests, ""); err != nil {
		return false, err
	}
	return !slices.Contains(names, Manifest(head+1)), nil
}
