package store

import (
	"context"
	"fmt"
	"io"
)

// MaxSmallBytes leaves a manifest room for a problem with each of some 200,000 groups.
const MaxSmallBytes = 64 << 20

// ReadSmall reads a whole file of up to MaxSmallBytes.
func ReadSmall(ctx context.Context, s Store, name string) ([]byte, error) {
	file, err := s.Open(ctx, name)
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", name, err)
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, MaxSmallBytes+1))
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", name, err)
	}
	if len(content) > MaxSmallBytes {
		return nil, fmt.Errorf("%s is over the limit of %d MiB, so groupsnap did not write it. Restore it from a backup",
			name, MaxSmallBytes>>20)
	}
	return content, nil
}

// Put creates a file and returns its digest. A write that seems to fail, but left
// exactly its own bytes behind, only lost its reply: it is a success.
func Put(ctx context.Context, s Store, name string, content io.Reader) (*Digest, error) {
	sent := NewDigest()
	source := &endWatcher{Reader: io.TeeReader(content, sent)}
	err := s.Create(ctx, name, source)
	if err == nil || source.ended && holds(ctx, s, name, sent) {
		return sent, nil
	}
	return nil, fmt.Errorf("writing %s: %w", name, err)
}

func holds(ctx context.Context, s Store, name string, want *Digest) bool {
	file, err := s.Open(ctx, name)
	if err != nil {
		return false
	}
	defer file.Close()
	stored := NewDigest()
	_, err = io.Copy(stored, file)
	return err == nil && stored.SHA256() == want.SHA256()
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
