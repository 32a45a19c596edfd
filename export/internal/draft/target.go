// Package draft writes snapshots into an archive. The archive package only reads.
package draft

import (
	"context"
	"errors"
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
	return &Target{a, files}, nil
}

// Close releases the connections.
func (t *Target) Close() error { return errors.Join(t.Archive.Close(), t.files.Close()) }

// CheckAccess reports whether a run could read and write the archive. It leaves nothing behind.
func (t *Target) CheckAccess(ctx context.Context) error { return t.files.CheckAccess(ctx) }

// CheckTail returns a *archive.DamageError if manifests after head, which may be nil, are gone.
func (t *Target) CheckTail(ctx context.Context, head *archive.Snapshot) error {
	number, since := 0, time.Time{}
	if head != nil {
		number, since = head.Number, head.StartedAt
	}
	if cut, err := layout.TailIsCut(ctx, t.files, number, since); err != nil || !cut {
		return err
	}
	return &archive.DamageError{Snapshot: number + 1, File: layout.Manifest(number + 1), Fault: layout.TailFault}
}

// RemoveLeftovers deletes the recent files of runs that can no longer commit, after
// head was committed on top of previous. It stops at the first that cannot be deleted.
func (t *Target) RemoveLeftovers(ctx context.Context, head, previous *archive.Snapshot) error {
	var since time.Time
	if previous != nil {
		since = previous.StartedAt.Add(-cleanBack)
	}
	names, err := layout.Leftovers(ctx, t.files, head.Number, since, func(number int) string {
		if committed, err := t.Snapshot(ctx, number); err == nil {
			return committed.Folder
		}
		return ""
	})
	for i := 0; i < len(names) && err == nil; i++ {
		err = t.files.Remove(ctx, names[i])
	}
	return err
}
