package cache

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"
)

func has(c *Cache, key string) bool {
	_, err := os.Stat(c.path(key))
	return err == nil
}

func age(t *testing.T, path string, by time.Duration) {
	if err := os.Chtimes(path, time.Time{}, time.Now().Add(-by)); err != nil {
		t.Fatal(err)
	}
}

func TestLimitHoldsAndTheLeastUsedGo(t *testing.T) {
	dir, content := t.TempDir(), []byte("x")
	c := Open(dir, 8*blockBytes)
	for i := range 10 {
		if c.Put(fmt.Sprint(i), content); i < 8 {
			age(t, c.path(fmt.Sprint(i)), time.Duration(20-i)*time.Hour)
		}
	}
	c = Open(dir, 8*blockBytes)
	if !bytes.Equal(c.Get("0", 1), content) || c.Get("0", 2) != nil {
		t.Error("a copy must come back, and only at its size")
	}
	c.Put("new", content)
	for key, want := range map[string]bool{"0": true, "1": false, "2": false, "3": true, "7": true, "8": false, "new": true} {
		if has(c, key) != want {
			t.Errorf("%s: want kept = %v", key, want)
		}
	}
}

func TestOnlyIdleCopiesAreDeleted(t *testing.T) {
	dir := t.TempDir()
	c := Open(dir, 1<<20)
	c.Put("idle", []byte("x"))
	notes := filepath.Join(c.dir, "notes.txt")
	if err := os.WriteFile(notes, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	age(t, notes, 2*maxIdle)
	age(t, c.path("idle"), 2*maxIdle)
	Open(dir, 1<<20).Put("new", []byte("x"))
	if _, err := os.Stat(notes); err != nil || has(c, "idle") {
		t.Errorf("the user's file: %v; the idle copy is there: %v", err, has(c, "idle"))
	}
}

func TestCacheIsPrivateOrAbsent(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("no file modes")
	}
	dir := t.TempDir()
	if err := os.Mkdir(filepath.Join(dir, "copies"), 0o755); err != nil {
		t.Fatal(err)
	}
	c := Open(dir, 1<<20)
	c.Put("../a", []byte("x"))
	for _, path := range []string{c.dir, c.path("../a")} {
		if info, err := os.Stat(path); err != nil || info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s: %v, %v", path, info, err)
		}
	}
	linked := t.TempDir()
	if err := os.Symlink(dir, filepath.Join(linked, "copies")); err != nil {
		t.Fatal(err)
	}
	for _, unusable := range []string{"", c.path("../a"), linked} {
		none := Open(unusable, 1<<20)
		if none.Put("a", []byte("x")); none != nil || none.Get("a", 1) != nil {
			t.Errorf("%q gave a cache", unusable)
		}
	}
}
