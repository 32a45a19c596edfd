// Package store keeps write-once files in a folder or a Cloud Storage bucket.
package store

import (
	"context"
	"io"
	"iter"
	"strings"
)

// Store is a set of files whose names use forward slashes.
type Store interface {
	// Create stores all of content or nothing, and never replaces a file: a name
	// that is taken gives fs.ErrExist. After any other error the file may exist.
	Create(ctx context.Context, name string, content io.Reader) error
	// Open reads a file. A missing one gives fs.ErrNotExist.
	Open(ctx context.Context, name string) (io.ReadCloser, error)
	// List returns, sorted, the names below dir that sort at or after dir/from.
	List(ctx context.Context, dir, from string) ([]string, error)
	// Entries is List with sizes and versions, and without dir/before and later names unless before is empty.
	// A bucket is asked for a page only when it is needed.
	Entries(ctx context.Context, dir, from, before string) iter.Seq2[Entry, error]
	// Remove deletes a file. A missing one is no error.
	Remove(ctx context.Context, name string) error
	// CheckAccess reports whether the other methods would be allowed, and leaves nothing behind.
	CheckAccess(ctx context.Context) error
	// Close releases connections.
	Close() error
}

// Entry is a file as it is listed. A folder gives only its name.
type Entry struct {
	Name  string
	Bytes int64
	// Version is the object's generation, which is new each time the name is written.
	Version int64
}

// IsBucket reports whether a store is in Cloud Storage.
func IsBucket(s Store) bool {
	_, ok := s.(*bucket)
	return ok
}

// Open returns the store at a folder's path or at gs://bucket/prefix. It creates nothing.
func Open(ctx context.Context, location string) (Store, error) {
	if rest, ok := strings.CutPrefix(location, "gs://"); ok {
		name, prefix, _ := strings.Cut(rest, "/")
		return openBucket(ctx, name, strings.Trim(prefix, "/"))
	}
	return folder(location), nil
}
