// Package archive reads groupsnap's stored format, in a folder or a
// Cloud Storage bucket. docs/archive.md specifies the format.
package archive

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/groupsnap/groupsnap/export/internal/layout"
	"github.com/groupsnap/groupsnap/export/internal/store"
)

// parallelReads hides a bucket's latency when many small files are needed.
const parallelReads = 32

// Archive is one line of history. It is safe for concurrent use.
type Archive struct {
	location string
	store    store.Store
}

// Open opens the archive at a folder's path or at gs://bucket/prefix.
func Open(ctx context.Context, location string) (*Archive, error) {
	files, err := store.Open(ctx, location)
	if err != nil {
		return nil, err
	}
	return &Archive{location, files}, nil
}

// Close releases the archive's connections.
func (a *Archive) Close() error { return a.store.Close() }

// Location is where the archive was opened.
func (a *Archive) Location() string { return a.location }

// Numbers lists the numbers of the committed snapshots, in order.
func (a *Archive) Numbers(ctx context.Context) ([]int, error) {
	names, err := a.store.List(ctx, layout.Manifests, "")
	if err != nil {
		return nil, fmt.Errorf("listing %s: %w", a.location, err)
	}
	var numbers []int
	for _, name := range names {
		if number, ok := layout.ManifestNumber(name); ok {
			numbers = append(numbers, number)
		}
	}
	slices.Sort(numbers)
	return numbers, nil
}

// Latest returns the newest snapshot, or nil if there is none.
func (a *Archive) Latest(ctx context.Context) (*Snapshot, error) {
	numbers, err := a.Numbers(ctx)
	if err != nil || len(numbers) == 0 {
		return nil, err
	}
	return a.Snapshot(ctx, numbers[len(numbers)-1])
}

// Snapshot reads the manifest of a snapshot that should exist.
func (a *Archive) Snapshot(ctx context.Context, number int) (*Snapshot, error) {
	name := layout.Manifest(number)
	content, err := store.ReadSmall(ctx, a.store, name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, &DamageError{number, name, "is missing"}
	}
	if err != nil {
		return nil, err
	}
	manifest, err := parseManifest(content, number)
	if err != nil {
		return nil, err
	}
	return &Snapshot{Manifest: manifest, SHA256: fmt.Sprintf("%x", sha256.Sum256(content)), archive: a}, nil
}

// Uncommitted opens the files that a manifest lists, although it is not in the
// archive. The result has no hash, and is no part of the history.
func (a *Archive) Uncommitted(m Manifest) *Snapshot { return &Snapshot{Manifest: m, archive: a} }

// Snapshots reads the manifests from first to last, both included.
func (a *Archive) Snapshots(ctx context.Context, first, last int) ([]*Snapshot, error) {
	snapshots := make([]*Snapshot, max(0, last-first+1))
	reads, ctx := errgroup.WithContext(ctx)
	reads.SetLimit(parallelReads)
	for i := range snapshots {
		reads.Go(func() (err error) {
			snapshots[i], err = a.Snapshot(ctx, first+i)
			return err
		})
	}
	return snapshots, reads.Wait()
}
