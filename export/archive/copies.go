package archive

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"sync"
	"sync/atomic"
)

const (
	maxCacheBytes = 1 << 30
	// maxCopyBytes is the largest file that is copied: a copy is checked in memory before it is used.
	maxCopyBytes = 32 << 20
	// maxHeldBytes bounds the files that stay in memory for a second reading.
	maxHeldBytes = 64 << 20
)

// held is the files that are in memory. A nil one holds none.
type held struct {
	files     sync.Map // File to *heldFile
	bytes     atomic.Int64
	downloads chan struct{} // keeps readers that work side by side to parallelReads in all
}

// heldFile is locked while it is fetched, so that two readers download it once.
type heldFile struct {
	sync.Mutex
	content []byte
}

// openCopy is OpenFile through memory and the cache. A copy is found by the hash that the
// manifest gives, and has that hash, so it is exactly what the snapshot committed.
func (s *Snapshot) openCopy(ctx context.Context, file File) (io.ReadCloser, error) {
	a := s.archive
	if a.held == nil || file.Bytes > maxCopyBytes {
		return s.OpenFile(ctx, file)
	}
	found, _ := a.held.files.LoadOrStore(file, &heldFile{})
	f := found.(*heldFile)
	f.Lock()
	defer f.Unlock()
	if f.content != nil {
		return io.NopCloser(bytes.NewReader(f.content)), nil
	}
	key := "file " + file.SHA256
	content := a.disk.Get(key, file.Bytes)
	if content == nil || hashOf(content) != file.SHA256 {
		var err error
		content, err = s.download(ctx, file)
		if err != nil {
			return nil, err
		}
		a.disk.Put(key, content)
	}
	if a.held.bytes.Add(file.Bytes) <= maxHeldBytes {
		f.content = content
	} else {
		a.held.bytes.Add(-file.Bytes)
	}
	return io.NopCloser(bytes.NewReader(content)), nil
}

// download returns a file only if it is intact.
func (s *Snapshot) download(ctx context.Context, file File) ([]byte, error) {
	s.archive.held.downloads <- struct{}{}
	defer func() { <-s.archive.held.downloads }()
	stored, err := s.OpenFile(ctx, file)
	if err != nil {
		return nil, err
	}
	defer stored.Close()
	content := make([]byte, file.Bytes)
	if _, err := io.ReadFull(stored, content); err != nil {
		return nil, err
	}
	_, err = io.Copy(io.Discard, stored) // the check comes at the end
	return content, err
}

func hashOf(content []byte) string {
	sum := sha256.Sum256(content)
	return hex.EncodeToString(sum[:])
}
