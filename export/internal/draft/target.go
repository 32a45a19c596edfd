// Package draft writes snapshots into an archive. The archive package only reads.
package draft

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/layout"
	"github.com/groupsnap/groupsnap/export/internal/store"
)

// cleanBack bounds the search for leftovers, so that it does not grow with the history.
const cleanBack = 7 * 24 * time.Hour

// Target is an archive that is open for writing too.
type Target struct {
	*archive.Archive
	files store.Store
	begun sync.Map // the folders of its own drafts, until they are committed
}

// Open opens an archive for writing. It writes nothing yet.
func Open(ctx context.Context, location string) (*Target, error) {
	a, err := archive.Open(ctx, location)
	if err != nil {
		return nil, err
	}
	files, err := store.Open(ctx, location)
	if err != nil {
		return nil, errors.Join(err, a.Close())
	}
	return &Target{Archive: a, files: files}, nil
}

// Close releases the connections.
func (t *Target) Close() error { return errors.Join(t.Archive.Close(), t.files.Close()) }

// Files is for what runs keep beside the snapshots.
func (t *Target) Files() store.Store { return t.files }

// CheckAccess reports whether a run could read and write the archive. It leaves nothing behind.
func (t *Target) CheckAccess(ctx context.Context) error { return t.files.CheckAccess(ctx) }

// CheckTail returns a *archive.DamageError if manifests after head, which may be nil, are gone.
func (t *Target) CheckTail(ctx context.Context, head *archive.Snapshot) error {
	number := 0
	var since time.Time
	if head != nil {
		number = head.Number
		since = head.StartedAt
	}
	folders, err := layout.Folders(ctx, t.files, since)
	if err != nil {
		return err
	}
	cut, err := layout.TailIsCut(ctx, t.files, number, folders)
	if err != nil || !cut {
		return err
	}
	return &archive.DamageError{Snapshot: number + 1, File: layout.Manifest(number + 1), Fault: layout.TailFault}
}

// RemoveLeftovers deletes the recent files of runs that surely did not commit and no longer can,
// after head was committed on top of previous. It stops at the first that cannot be deleted.
func (t *Target) RemoveLeftovers(ctx context.Context, head, previous *archive.Snapshot) error {
	var since time.Time
	if previous != nil {
		since = previous.StartedAt.Add(-cleanBack)
	}
	folders, err := layout.Folders(ctx, t.files, since)
	if err != nil {
		return err
	}
	names, err := layout.ManifestTemps(ctx, t.files, head.Number)
	if err != nil {
		return err
	}
	for _, folder := range folders {
		_, isOwn := t.begun.Load(folder.Name) // and so it lost a race, unless the manifest names it
		mayBeLeftover := isOwn || folder.Unfinished()
		if !mayBeLeftover || folder.Number > head.Number || folder.Name == head.Folder {
			continue
		}
		committed, err := t.Snapshot(ctx, folder.Number)
		if err == nil && committed.Folder != folder.Name {
			names = append(names, folder.Files...)
		}
	}
	slices.SortStableFunc(names, func(a, b string) int { return removalOrder(a) - removalOrder(b) })
	for _, name := range names {
		if err := t.files.Remove(ctx, name); err != nil {
			return err
		}
	}
	return nil
}

// removalOrder puts last the files that show a folder to be unfinished, so that one that is half deleted still does.
func removalOrder(name string) int {
	if (layout.Folder{Files: []string{name}}).Unfinished() {
		return 1
	}
	return 0
}
