package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path"
	"path/filepath"
	"slices"
	"syscall"
)

// TempInfix follows the name of a file that a folder store is still writing.
const TempInfix = ".tmp-"

// folder is a Store on a local disk.
type folder string

func (f folder) path(name string) string {
	return filepath.Join(string(f), filepath.FromSlash(name))
}

func (f folder) Create(ctx context.Context, name string, content io.Reader) error {
	target := f.path(name)
	if err := os.MkdirAll(filepath.Dir(target), 0o750); err != nil {
		return explainDisk(err)
	}
	temp := target + TempInfix + rand.Text()[:8]
	defer func() { _ = os.Remove(temp) }()
	if err := writeSynced(temp, content); err != nil {
		return explainDisk(err)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := publish(temp, target); err != nil {
		return explainDisk(err)
	}
	// The folders above may be new too.
	for dir := name; dir != "."; {
		dir = path.Dir(dir)
		syncDir(f.path(dir))
	}
	return nil
}

func writeSynced(name string, content io.Reader) error {
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o640)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	if err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// publish links rather than renames, since a rename would replace a rival's file.
func publish(temp, target string) error {
	err := os.Link(temp, target)
	if err == nil || errors.Is(err, fs.ErrExist) || errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOSPC) {
		return err
	}
	// FAT and some network shares have no hard links: reserve the name, then fill it.
	placeholder, err := os.OpenFile(target, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o640)
	if err != nil {
		return err
	}
	_ = placeholder.Close()
	return os.Rename(temp, target)
}

// syncDir is best effort: Windows cannot sync a folder.
func syncDir(name string) {
	if dir, err := os.Open(name); err == nil {
		_ = dir.Sync()
		_ = dir.Close()
	}
}

func (f folder) Open(_ context.Context, name string) (io.ReadCloser, error) {
	file, err := os.Open(f.path(name))
	if err != nil {
		return nil, explainDisk(err)
	}
	return file, nil
}

func (f folder) List(_ context.Context, dir, from string) ([]string, error) {
	var names []string
	first := dir + "/" + from
	err := fs.WalkDir(os.DirFS(f.path(".")), dir, func(name string, entry fs.DirEntry, err error) error {
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return nil
		case err != nil:
			return err
		case entry.IsDir() && name+"/\xff" < first:
			return fs.SkipDir
		case !entry.IsDir() && name >= first:
			names = append(names, name)
		}
		return nil
	})
	slices.Sort(names)
	return names, explainDisk(err)
}

func (f folder) Entries(ctx context.Context, dir, from, before string) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		names, err := f.List(ctx, dir, from)
		if err != nil {
			yield(Entry{}, err)
			return
		}
		for _, name := range names {
			isPastEnd := before != "" && name >= dir+"/"+before
			if isPastEnd || !yield(Entry{Name: name}, nil) {
				return
			}
		}
	}
}

func (f folder) Remove(_ context.Context, name string) error {
	if err := os.Remove(f.path(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return explainDisk(err)
	}
	// Folders that are now empty go too, but not the top ones, where runs commit.
	for dir := path.Dir(name); path.Dir(dir) != "."; dir = path.Dir(dir) {
		_ = os.Remove(f.path(dir))
	}
	return nil
}

func (f folder) CheckAccess(context.Context) error { return explainDisk(f.tryWriting()) }

func (f folder) tryWriting() error {
	dir := f.path(".")
	for {
		_, err := os.Stat(dir)
		if !errors.Is(err, fs.ErrNotExist) || dir == filepath.Dir(dir) {
			break
		}
		dir = filepath.Dir(dir)
	}
	probe, err := os.CreateTemp(dir, ".groupsnap-check-")
	if err != nil {
		return err
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

func (folder) Close() error { return nil }

func explainDisk(err error) error {
	switch {
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), errors.Is(err, syscall.EFBIG):
		return fmt.Errorf("the disk is full (%w). Free some space and run again; stored snapshots are not affected", err)
	case errors.Is(err, fs.ErrPermission), errors.Is(err, syscall.EROFS):
		return fmt.Errorf("%w. Give this user access to the folder, or choose another with --archive", err)
	case errors.Is(err, syscall.ENOTDIR):
		return fmt.Errorf("%w. --archive must name a folder or gs://bucket/prefix", err)
	}
	return err
}
