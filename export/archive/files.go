package archive

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
)

// maxManifestBytes leaves room for a problem with each of some 200,000 groups.
const maxManifestBytes = 64 << 20

func hashOf(content []byte) string {
	sum := sha256.Sum256(content)
	return hex.EncodeToString(sum[:])
}

// digest counts and hashes what is written to it.
type digest struct {
	hash  hash.Hash
	bytes int64
}

func newDigest() *digest { return &digest{hash: sha256.New()} }

func (d *digest) Write(p []byte) (int, error) {
	d.bytes += int64(len(p))
	return d.hash.Write(p)
}

func (d *digest) sum() string { return hex.EncodeToString(d.hash.Sum(nil)) }

func (a *Archive) readSmall(ctx context.Context, name string) ([]byte, error) {
	file, err := a.store.Open(ctx, name)
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", name, err)
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxManifestBytes+1))
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", name, err)
	}
	if len(content) > maxManifestBytes {
		return nil, fmt.Errorf("%s is over the limit of %d MiB, so groupsnap did not write it. Restore it from a backup", name, maxManifestBytes>>20)
	}
	return content, nil
}

// create stores a file once. A write that seems to fail, but left exactly its
// own bytes behind, only lost its reply: it is a success.
func (a *Archive) create(ctx context.Context, name string, content io.Reader) (*digest, error) {
	sent := newDigest()
	source := &endWatcher{Reader: io.TeeReader(content, sent)}
	err := a.store.Create(ctx, name, source)
	if err != nil && (!source.ended || a.check(ctx, 0, name, File{Bytes: sent.bytes, SHA256: sent.sum()}) != nil) {
		return nil, fmt.Errorf("writing %s: %w", name, err)
	}
	return sent, nil
}

type endWatcher struct {
	io.Reader
	ended bool
}

func (r *endWatcher) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	r.ended = err == io.EOF
	return n, err
}

func (a *Archive) check(ctx context.Context, number int, name string, want File) error {
	file, err := a.openChecked(ctx, number, name, want)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.Copy(io.Discard, file)
	return err
}

// OpenFile reads one of the snapshot's files as stored. If the content is not
// what the manifest says, reading ends in a *DamageError instead of io.EOF.
func (s *Snapshot) OpenFile(ctx context.Context, file File) (io.ReadCloser, error) {
	return s.archive.openChecked(ctx, s.Number, s.pathOf(file), file)
}

func (m *Manifest) pathOf(file File) string { return m.Folder + "/" + file.Name }

func (a *Archive) openChecked(ctx context.Context, number int, name string, want File) (io.ReadCloser, error) {
	file, err := a.store.Open(ctx, name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, &DamageError{number, name, "is missing"}
	}
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", name, err)
	}
	return &checkedFile{ReadCloser: file, got: newDigest(), want: want, number: number, name: name}, nil
}

type checkedFile struct {
	io.ReadCloser
	got    *digest
	want   File
	number int
	name   string
	end    error // repeated, so that a failed read is never taken for a short file
}

func (f *checkedFile) Read(p []byte) (int, error) {
	if f.end != nil {
		return 0, f.end
	}
	n, err := f.ReadCloser.Read(p)
	_, _ = f.got.Write(p[:n])
	switch {
	case err == nil:
	case err != io.EOF:
		f.end = fmt.Errorf("reading %s: %w", f.name, err)
	case f.got.bytes != f.want.Bytes:
		f.end = &DamageError{f.number, f.name, fmt.Sprintf("has %d bytes, not %d", f.got.bytes, f.want.Bytes)}
	case f.got.sum() != f.want.SHA256:
		f.end = &DamageError{f.number, f.name, "does not have the SHA-256 that its manifest gives"}
	default:
		f.end = io.EOF
	}
	return n, f.end
}
