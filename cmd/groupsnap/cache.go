package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
)

const (
	noCacheFlag  = "no-cache"
	cacheDirFlag = "cache-dir"
)

// bindCache gives the flags to every command, so that a script can pass them to any.
func bindCache(root *cobra.Command) {
	root.PersistentFlags().Bool(noCacheFlag, false, "neither use nor keep local copies of a bucket's files")
	root.PersistentFlags().String(cacheDirFlag, "", "the `folder` for those copies (default groupsnap, in your cache folder)")
}

// cacheDir is empty if there is to be no cache.
func cacheDir(cmd *cobra.Command) (string, error) {
	setting := func(name string) string {
		if f := cmd.Flag(name); f != nil && f.Changed {
			return f.Value.String()
		}
		return os.Getenv(export.Variable(name))
	}
	off, err := strconv.ParseBool(cmp.Or(setting(noCacheFlag), "false"))
	if err != nil {
		return "", usageError{fmt.Errorf("%s is %q. Give true or false", export.Variable(noCacheFlag), setting(noCacheFlag))}
	}
	if off {
		return "", nil
	}
	dir := setting(cacheDirFlag)
	if users, err := os.UserCacheDir(); dir == "" && err == nil {
		dir = filepath.Join(users, "groupsnap")
	}
	return dir, nil
}

// openHistory opens the archive for a question, with the cache and a progress bar.
func openHistory(cmd *cobra.Command, location string) (*history.History, error) {
	dir, err := cacheDir(cmd)
	if err != nil {
		return nil, err
	}
	return openHistoryWith(cmd, location, archive.Options{CacheDir: dir, Progress: fileProgress(cmd, "Reading files")})
}

func openHistoryWith(cmd *cobra.Command, location string, options archive.Options) (*history.History, error) {
	a, err := archive.OpenWith(cmd.Context(), location, options)
	if err != nil {
		return nil, err
	}
	h, err := history.New(cmd.Context(), a)
	if err != nil {
		_ = a.Close()
		return nil, err
	}
	h.OnRemark = func(remark string) { note(cmd, "%s", remark) }
	return h, nil
}
