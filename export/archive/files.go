package archive

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/groupsnap/groupsnap/export/internal/store"
)

// check reads a file to its end, where its hash is compared.
func (s *Snapshot) check(ctx context.Context, file File) error {
	stored, err := s.OpenFile(ctx, file)
	if err != nil {
		return err
	}
	defer stored.Close()
	_, err = io.Copy(io.Discard, stored)
	return err
}

// OpenFile reads one of the snapshot's files as stored. If the content is not
// what the manifest says, reading ends in a *DamageError instead of io.EOF.
func (s *Snapshot) OpenFile(ctx context.Context, file File) (io.ReadCloser, error) {
	name := s.pathOf(file)
	stored, err := s.archive.store.Open(ctx, name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, &DamageError{s.Number, name, "is missing"}
	}
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", name, err)
	}
	return &checkedFile{ReadCloser: stored, got: store.NewDigest(), want: file, number: s.Number, name: name}, nil
}

func (m *Manifest) pathOf(file File) string { return m.Folder + "/" + file.Name }

type checkedFile struct {
	io.ReadCloser
	got    *store.Digest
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
	case f.got.Bytes != f.want.Bytes:
		f.end = &DamageError{f.number, f.name, fmt.Sprintf("has %d bytes, not %d", f.got.Bytes, f.want.Bytes)}
	case f.got.SHA256() != f.want.SHA256:
		f.end = &DamageError{f.number, f.name, "does not have the SHA-256 that its manifest gives"}
	default:
		f.end = io.EOF
	}
	return n, f.end
}
