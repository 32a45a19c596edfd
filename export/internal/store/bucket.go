package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"net/http"
	"path"
	"slices"
	"strings"

	"cloud.google.com/go/storage"
	"google.golang.org/api/googleapi"
	"google.golang.org/api/iterator"
)

const (
	// A run has a dozen uploads open, and each buffers one chunk.
	chunkSize = 2 << 20
	// The client would otherwise retry until the run's deadline.
	maxAttempts = 6
)

var contentTypes = map[string]string{
	".csv":  "text/csv; charset=utf-8",
	".json": "application/json",
	".gz":   "application/gzip",
}

// bucket is a Store in Cloud Storage.
type bucket struct {
	client *storage.Client
	handle *storage.BucketHandle
	prefix string // empty, or ends in a slash
}

func openBucket(ctx context.Context, name, prefix string) (*bucket, error) {
	if name == "" {
		return nil, errors.New("the archive's location names no bucket. Write gs://bucket or gs://bucket/prefix")
	}
	// The client keeps this context to refresh tokens, also while a stopped run saves its work.
	client, err := storage.NewClient(context.WithoutCancel(ctx), storage.WithJSONReads())
	if err != nil {
		return nil, fmt.Errorf("cannot sign in to Cloud Storage: %w. Run `gcloud auth application-default login`, "+
			"or set GOOGLE_APPLICATION_CREDENTIALS", err)
	}
	if prefix != "" {
		prefix += "/"
	}
	handle := client.Bucket(name).Retryer(storage.WithMaxAttempts(maxAttempts), storage.WithPolicy(storage.RetryAlways))
	return &bucket{client: client, handle: handle, prefix: prefix}, nil
}

func (b *bucket) Create(ctx context.Context, name string, content io.Reader) error {
	// Close would commit a part of the content; only cancelling aborts an upload.
	ctx, abort := context.WithCancel(ctx)
	defer abort()
	w := b.handle.Object(b.prefix + name).If(storage.Conditions{DoesNotExist: true}).NewWriter(ctx)
	w.ChunkSize = chunkSize
	w.ContentType = contentTypes[path.Ext(name)]
	if _, err := io.Copy(w, content); err != nil {
		return b.explain(err)
	}
	return b.explain(w.Close())
}

func (b *bucket) Open(ctx context.Context, name string) (io.ReadCloser, error) {
	r, err := b.handle.Object(b.prefix + name).NewReader(ctx)
	if errors.Is(err, storage.ErrObjectNotExist) {
		return nil, fmt.Errorf("%s: %w", name, fs.ErrNotExist)
	}
	if err != nil {
		return nil, b.explain(err)
	}
	return r, nil
}

func (b *bucket) List(ctx context.Context, dir, from string) ([]string, error) {
	var names []string
	for entry, err := range b.Entries(ctx, dir, from, "") {
		if err != nil {
			return nil, err
		}
		names = append(names, entry.Name)
	}
	return names, nil
}

func (b *bucket) Entries(ctx context.Context, dir, from, before string) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		query := &storage.Query{Prefix: b.prefix + dir + "/", StartOffset: b.prefix + dir + "/" + from}
		if before != "" {
			query.EndOffset = query.Prefix + before
		}
		_ = query.SetAttrSelection([]string{"Name", "Size", "Generation"}) // it fails only for an unknown field
		objects := b.handle.Objects(ctx, query)
		for {
			object, err := objects.Next()
			if errors.Is(err, iterator.Done) {
				return
			}
			if err != nil {
				yield(Entry{}, b.explain(err))
				return
			}
			entry := Entry{Name: strings.TrimPrefix(object.Name, b.prefix), Bytes: object.Size, Version: object.Generation}
			if !yield(entry, nil) {
				return
			}
		}
	}
}

func (b *bucket) Remove(ctx context.Context, name string) error {
	err := b.handle.Object(b.prefix + name).Delete(ctx)
	if errors.Is(err, storage.ErrObjectNotExist) {
		return nil
	}
	return b.explain(err)
}

func (b *bucket) CheckAccess(ctx context.Context) error {
	missing, err := b.lacks(ctx, "storage.objects.create", "storage.objects.get", "storage.objects.list")
	if len(missing) > 0 {
		return b.denied(fmt.Errorf("missing %s", strings.Join(missing, ", ")))
	}
	return b.explain(err)
}

// lacks gives those of the permissions that the caller does not have.
func (b *bucket) lacks(ctx context.Context, needed ...string) ([]string, error) {
	granted, err := b.handle.IAM().TestPermissions(ctx, needed)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(needed, func(permission string) bool { return slices.Contains(granted, permission) }), nil
}

func (b *bucket) Close() error { return b.client.Close() }

func (b *bucket) explain(err error) error {
	code := 0
	if google, ok := errors.AsType[*googleapi.Error](err); ok {
		code = google.Code
	}
	switch {
	case code == http.StatusPreconditionFailed:
		return fs.ErrExist
	case code == http.StatusNotFound, errors.Is(err, storage.ErrBucketNotExist):
		return fmt.Errorf("the bucket gs://%s was not found. Check --archive, or create the bucket", b.handle.BucketName())
	case code == http.StatusForbidden, code == http.StatusUnauthorized:
		return b.denied(err)
	}
	return err
}

func (b *bucket) denied(cause error) error {
	return fmt.Errorf("no access to gs://%s (%w). Grant the account roles/storage.objectViewer on the bucket, "+
		"and roles/storage.objectCreator too if it takes snapshots",
		b.handle.BucketName(), cause)
}
