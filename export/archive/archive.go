// Package archive reads groupsnap's stored format, in a folder or a
// Cloud Storage bucket. docs/archive.md specifies the format.
package archive

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	jsonv2 "github.com/go-json-experiment/json"

	"github.com/groupsnap/groupsnap/export/internal/cache"
	"github.com/groupsnap/groupsnap/export/internal/layout"
	"github.com/groupsnap/groupsnap/export/internal/store"
)

// Archive is one line of history. It is safe for concurrent use.
type Archive struct {
	location string
	store    store.Store

	// Only OpenWith sets these.
	chain *chain
	held  *held
	disk  *cache.Cache
	work  *tally
}

// Open opens the archive at a folder's path or at gs://bucket/prefix. Each read goes to the stored files.
func Open(ctx context.Context, location string) (*Archive, error) {
	files, err := store.Open(ctx, location)
	if err != nil {
		return nil, err
	}
	return &Archive{location: location, store: files}, nil
}

// Options are the choices of OpenWith.
type Options struct {
	// CacheDir is a folder in which copies of a bucket's files are kept for later use, up to 1 GiB.
	// If it is empty or cannot be written, none are kept.
	CacheDir string
	// Progress, if set, is told how many of the files that are being read are done.
	// Calls do not overlap, and each series ends with done == total.
	Progress func(done, total int)
}

// OpenWith is Open for a question: the archive remembers what it has read, so open it anew for
// the next. Snapshots are shared between callers, and must not be changed. Rows may come from a
// copy with the hash that their manifest gives; OpenFile and Verify always read what is stored.
func OpenWith(ctx context.Context, location string, options Options) (*Archive, error) {
	a, err := Open(ctx, location)
	if err != nil {
		return nil, err
	}
	a.chain = &chain{}
	a.held = &held{downloads: make(chan struct{}, parallelReads)}
	if store.IsBucket(a.store) {
		a.disk = cache.Open(options.CacheDir, maxCacheBytes)
	}
	if options.Progress != nil {
		a.work = &tally{report: options.Progress}
	}
	return a, nil
}

// Close releases the archive's connections.
func (a *Archive) Close() error { return a.store.Close() }

// Location is where the archive was opened.
func (a *Archive) Location() string { return a.location }

// Numbers lists the numbers of the committed snapshots, in order.
func (a *Archive) Numbers(ctx context.Context) ([]int, error) { return a.NumbersFrom(ctx, 1) }

// NumbersFrom is Numbers without those below first, which it does not spend time on.
func (a *Archive) NumbersFrom(ctx context.Context, first int) ([]int, error) {
	listed, err := layout.ListManifests(ctx, a.store, first)
	if err != nil {
		return nil, fmt.Errorf("listing %s: %w", a.location, err)
	}
	if first <= 1 {
		a.chain.setListed(listed)
	}
	var numbers []int
	for _, m := range listed {
		numbers = append(numbers, m.Number)
	}
	return numbers, nil
}

// Latest returns the newest snapshot, or nil if there is none.
func (a *Archive) Latest(ctx context.Context) (*Snapshot, error) {
	head, err := layout.Head(ctx, a.store, time.Now())
	if err != nil {
		return nil, fmt.Errorf("listing %s: %w", a.location, err)
	}
	if head == 0 {
		return nil, nil
	}
	return a.Snapshot(ctx, head)
}

// Snapshot reads the manifest of a snapshot that should exist.
func (a *Archive) Snapshot(ctx context.Context, number int) (*Snapshot, error) {
	if err := a.loadChain(ctx, number); err != nil {
		return nil, err
	}
	if s := a.chain.get(number); s != nil {
		return s, nil
	}
	content, err := a.readManifest(ctx, number)
	if err != nil {
		return nil, err
	}
	s, err := a.parse(content, number)
	a.chain.put(s)
	return s, err
}

func (a *Archive) readManifest(ctx context.Context, number int) ([]byte, error) {
	name := layout.Manifest(number)
	content, err := store.ReadSmall(ctx, a.store, name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, &DamageError{number, name, "is missing"}
	}
	return content, err
}

func (a *Archive) parse(content []byte, number int) (*Snapshot, error) {
	s := &Snapshot{SHA256: hashOf(content), archive: a}
	// This decoder is faster and stricter. What it refuses, parseManifest reads or explains.
	err := jsonv2.Unmarshal(content, &s.Manifest, jsonv2.RejectUnknownMembers(true))
	if err == nil && s.Format <= Format && s.validate(number) == nil {
		return s, nil
	}
	s.Manifest, err = parseManifest(content, number)
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Uncommitted opens the files that a manifest lists, although it is not in the
// archive. The result has no hash, and is no part of the history.
func (a *Archive) Uncommitted(m Manifest) *Snapshot { return &Snapshot{Manifest: m, archive: a} }

// Snapshots reads the manifests from first to last, both included.
func (a *Archive) Snapshots(ctx context.Context, first, last int) ([]*Snapshot, error) {
	if err := a.loadChain(ctx, first); err != nil {
		return nil, err
	}
	snapshots := make([]*Snapshot, max(0, last-first+1))
	var unread []int
	for i := range snapshots {
		snapshots[i] = a.chain.get(first + i)
		if snapshots[i] == nil {
			unread = append(unread, first+i)
		}
	}
	for s, err := range readAhead(ctx, a.work, unread, oneSlot, a.Snapshot) {
		if err != nil {
			return snapshots, err
		}
		snapshots[s.Number-first] = s
	}
	return snapshots, nil
}
