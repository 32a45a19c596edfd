// Package cache keeps copies of files on the local disk.
//
// It promises nothing about what it returns: a copy may be half written by another
// process, or damaged. The caller checks each against a hash, so the cache needs no
// lock, and any failure of the disk is only a miss.
package cache

import (
	"crypto/sha256"
	"encoding/hex"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	// A copy takes whole blocks of the disk.
	blockBytes = 4096
	// Copies hold people's addresses, so those that nobody uses do not stay for good.
	maxIdle = 30 * 24 * time.Hour
	// Noting each use would be a write for each read.
	touchEvery = time.Hour

	// Backup programs skip a folder with this file: https://bford.info/cachedir/
	tagName = "CACHEDIR.TAG"
	tag     = "Signature: 8a477f597d28d172789f06886806bc55\n"
)

// Cache is a folder of copies. It is safe for concurrent use. A nil Cache keeps nothing.
type Cache struct {
	dir   string
	limit int64

	trimmed sync.Once
	room    atomic.Int64 // the bytes that this process may still add; 0 before the trim
}

// Open returns the cache below dir, of about limit bytes at most, or nil if there can be no private one.
func Open(dir string, limit int64) *Cache {
	if dir == "" {
		return nil
	}
	// A folder of its own, since the user may name one that holds other things.
	dir = filepath.Join(dir, "copies")
	if os.MkdirAll(dir, 0o700) != nil {
		return nil
	}
	info, err := os.Lstat(dir)
	if err != nil || !info.IsDir() || !isMine(info) {
		return nil
	}
	if err := os.Chmod(dir, 0o700); err != nil {
		return nil
	}
	return &Cache{dir: dir, limit: limit}
}

func (c *Cache) path(key string) string {
	sum := sha256.Sum256([]byte(key))
	return filepath.Join(c.dir, hex.EncodeToString(sum[:]))
}

// Get returns the copy under a key if it has that size, or nil.
func (c *Cache) Get(key string, size int64) []byte {
	if c == nil {
		return nil
	}
	// The flag does nothing to a file, but saves Go four system calls, a third of the cost of a small copy.
	file, err := os.OpenFile(c.path(key), os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil || info.Size() != size {
		return nil
	}
	content := make([]byte, size)
	if _, err := io.ReadFull(file, content); err != nil {
		return nil
	}
	if now := time.Now(); now.Sub(info.ModTime()) > touchEvery {
		_ = os.Chtimes(file.Name(), now, now)
	}
	return content
}

// Put keeps a copy, if there is room.
func (c *Cache) Put(key string, content []byte) {
	if c == nil {
		return
	}
	// Room is made first, so that the limit also holds for a process that is killed.
	c.trimmed.Do(c.trim)
	size := onDisk(int64(len(content)))
	if c.room.Add(-size) < 0 {
		c.room.Add(size)
		return
	}
	path := c.path(key)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		_ = os.Remove(path)
	}
}

// trim deletes the idle copies, and the least recently used until a quarter of the limit is free.
func (c *Cache) trim() {
	_ = os.WriteFile(filepath.Join(c.dir, tagName), []byte(tag), 0o600)
	entries, err := os.ReadDir(c.dir)
	if err != nil {
		return
	}
	var copies []fs.FileInfo
	var used int64
	for _, entry := range entries {
		if name, err := hex.DecodeString(entry.Name()); err != nil || len(name) != sha256.Size {
			continue
		}
		if info, err := entry.Info(); err == nil {
			copies = append(copies, info)
			used += onDisk(info.Size())
		}
	}
	slices.SortFunc(copies, func(a, b fs.FileInfo) int { return a.ModTime().Compare(b.ModTime()) })
	for _, info := range copies {
		if used <= c.limit/4*3 && time.Since(info.ModTime()) < maxIdle {
			break
		}
		if os.Remove(filepath.Join(c.dir, info.Name())) == nil {
			used -= onDisk(info.Size())
		}
	}
	c.room.Store(c.limit - used)
}

func onDisk(size int64) int64 { return (size + blockBytes - 1) / blockBytes * blockBytes }
