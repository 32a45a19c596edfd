//go:build !unix

package cache

import "io/fs"

// On Windows a folder takes its access rules from the one above, and the user's cache folder is private.
func isMine(fs.FileInfo) bool { return true }
