//go:build unix

package cache

import (
	"io/fs"
	"os"
	"syscall"
)

// isMine keeps root, who may change any folder's mode, out of another user's cache.
func isMine(info fs.FileInfo) bool {
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && int(stat.Uid) == os.Geteuid()
}
