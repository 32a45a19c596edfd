package store

import (
	"bufio"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"strings"
	"time"

	"cloud.google.com/go/storage"
	"google.golang.org/api/googleapi"
)

// A page's first line says what time it shows, in a form that sorts as text.
const (
	asOfPrefix = "<!-- groupsnap: as of "
	asOfLayout = "2006-01-02T15:04:05.000000Z"
)

// Pages is a folder or bucket of HTML files that are replaced, unlike a Store's.
type Pages interface {
	// Replace stores a page that shows the time asOf, unless the one there shows a later time. It may call write twice.
	Replace(ctx context.Context, name string, asOf time.Time, write func(io.Writer) error) error
	// CheckReplace reports whether Replace would be allowed, and leaves nothing behind.
	CheckReplace(ctx context.Context) error
	Close() error
}

// OpenPages is Open for pages.
func OpenPages(ctx context.Context, location string) (Pages, error) {
	s, err := Open(ctx, location)
	if err != nil {
		return nil, err
	}
	if b, ok := s.(*bucket); ok {
		return b, nil
	}
	return folder(location), nil
}

func firstLine(asOf time.Time) string { return asOfPrefix + asOf.UTC().Format(asOfLayout) + " -->\n" }

func isLater(page io.Reader, asOf time.Time) (bool, error) {
	ours := firstLine(asOf)
	theirs, err := io.ReadAll(io.LimitReader(page, int64(len(ours))))
	return strings.HasPrefix(string(theirs), asOfPrefix) && string(theirs) > ours, err
}

func writePage(out io.Writer, asOf time.Time, write func(io.Writer) error) error {
	buffer := bufio.NewWriter(out)
	_, _ = buffer.WriteString(firstLine(asOf)) // Flush reports a failure
	if err := write(buffer); err != nil {
		return err
	}
	return buffer.Flush()
}

// Replace reads the stored page last, since a folder has no way to make the rename depend on it.
func (f folder) Replace(_ context.Context, name string, asOf time.Time, write func(io.Writer) error) error {
	if err := os.MkdirAll(f.path("."), 0o750); err != nil {
		return err
	}
	temp := f.path(name) + TempInfix + rand.Text()[:8]
	defer func() { _ = os.Remove(temp) }()
	content, sink := io.Pipe()
	defer content.Close()
	go func() { _ = sink.CloseWithError(writePage(sink, asOf, write)) }()
	if err := writeSynced(temp, content); err != nil {
		return err
	}
	stored, err := os.Open(f.path(name))
	if errors.Is(err, fs.ErrNotExist) {
		return os.Rename(temp, f.path(name))
	} else if err != nil {
		return err
	}
	later, err := isLater(stored, asOf)
	_ = stored.Close()
	if err != nil || later {
		return err
	}
	return os.Rename(temp, f.path(name))
}

func (f folder) CheckReplace(context.Context) error { return f.tryWriting() }

func (b *bucket) Replace(ctx context.Context, name string, asOf time.Time, write func(io.Writer) error) error {
	for attempt := 1; ; attempt++ {
		err := b.replaceOnce(ctx, b.handle.Object(b.prefix+name), asOf, write)
		google, isGoogles := errors.AsType[*googleapi.Error](err)
		switch {
		case isGoogles && google.Code == http.StatusPreconditionFailed && attempt < maxAttempts: // another run wrote meanwhile
		case isGoogles && google.Code == http.StatusForbidden:
			return b.cannotReplace(err)
		default:
			return err
		}
	}
}

func (*bucket) replaceOnce(ctx context.Context, object *storage.ObjectHandle, asOf time.Time, write func(io.Writer) error) error {
	ctx, abort := context.WithCancel(ctx)
	defer abort()
	unchanged := storage.Conditions{DoesNotExist: true}
	stored, err := object.NewReader(ctx)
	if err == nil {
		defer stored.Close()
		unchanged = storage.Conditions{GenerationMatch: stored.Attrs.Generation}
		later, err := isLater(stored, asOf)
		if err != nil || later {
			return err
		}
	} else if !errors.Is(err, storage.ErrObjectNotExist) {
		return err
	}
	w := object.If(unchanged).NewWriter(ctx)
	w.ChunkSize = chunkSize
	w.ContentType = "text/html; charset=utf-8"
	w.CacheControl = "no-store"
	if err := writePage(w, asOf, write); err != nil {
		return err
	}
	return w.Close()
}

func (b *bucket) CheckReplace(ctx context.Context) error {
	missing, err := b.lacks(ctx, "storage.objects.create", "storage.objects.get", "storage.objects.delete")
	if err == nil && len(missing) > 0 {
		return b.cannotReplace(fmt.Errorf("missing %s", strings.Join(missing, ", ")))
	}
	return err
}

func (b *bucket) cannotReplace(cause error) error {
	return fmt.Errorf("cannot replace files in gs://%s (%w). Grant the account roles/storage.objectUser on a bucket "+
		"that has no retention policy", b.handle.BucketName(), cause)
}
