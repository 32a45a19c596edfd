package layout

import (
	"context"
	"slices"

	"github.com/groupsnap/groupsnap/export/internal/store"
)

// TailFault is what is wrong with the manifest after the head, if TailIsCut.
const TailFault = "is missing, although there are files of later snapshots"

// TailIsCut reports whether manifests after head are gone although their folders are there.
// One missing manifest cannot be told from a run that died before its commit.
func TailIsCut(ctx context.Context, s store.Store, head int, folders []Folder) (bool, error) {
	if !slices.ContainsFunc(folders, func(f Folder) bool { return f.Number > head+1 }) {
		return false, nil
	}
	// Other runs may have committed since head was read.
	later, err := ListManifests(ctx, s, head+1)
	return err == nil && (len(later) == 0 || later[0].Number != head+1), err
}
