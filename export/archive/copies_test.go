package archive_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fsouza/fake-gcs-server/fakestorage"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/internal/layout"
	"github.com/groupsnap/groupsnap/schema"
)

// cachedWorld is a bucket with five snapshots, and a cache that has seen them.
type cachedWorld struct {
	*fixture.World
	dir string
}

func newCachedWorld(t *testing.T) cachedWorld {
	w := cachedWorld{fixture.Company(t, archive.Members, archive.Activity).WithTeam(fixture.Users(2)...).InBucket(), t.TempDir()}
	w.Export()
	w.grow("a", "b", "c", "d")
	expect.Text(t, w.ask(w.dir), "member_added team d")
	return w
}

func (w cachedWorld) grow(people ...string) {
	for _, person := range people {
		w.Add("team@example.com", person+"@example.com")
		w.Export()
	}
}

// ask returns all that the archive says: manifests, members and changes, or what is wrong with them.
func (w cachedWorld) ask(cacheDir string) string {
	ctx := w.T.Context()
	a := expect.Must(archive.OpenWith(ctx, w.Config.Archive, archive.Options{CacheDir: cacheDir}))(w.T)
	defer a.Close()
	var answer strings.Builder
	for _, number := range expect.Must(a.Numbers(ctx))(w.T) {
		s, err := a.Snapshot(ctx, number)
		if err != nil {
			fmt.Fprintln(&answer, err)
			continue
		}
		members, membersErr := archive.ReadAll[schema.Member](ctx, s)
		changes, changesErr := archive.ReadAll[schema.Change](ctx, s)
		fmt.Fprintln(&answer, s.SHA256, s.ToolVersion, members, membersErr, fixture.Describe(changes), changesErr)
	}
	return answer.String()
}

func (w cachedWorld) rewrite(name string, edit func([]byte) []byte) {
	content := edit(bytes.Clone(expect.Must(fixture.Cloud.Storage.GetObject(w.CloudName, "history/"+name))(w.T).Content))
	fixture.Cloud.Storage.CreateObject(fakestorage.Object{ObjectAttrs: fakestorage.ObjectAttrs{BucketName: w.CloudName, Name: "history/" + name}, Content: content})
}

// erase deletes the snapshots from one on, with their files.
func (w cachedWorld) erase(first int) {
	for _, s := range w.Verified()[first-1:] {
		w.delete(layout.Manifest(s.Number))
		for _, file := range s.Files {
			w.delete(s.Folder + "/" + file.Name)
		}
	}
}

func (w cachedWorld) delete(name string) {
	expect.NoError(w.T, fixture.Cloud.Storage.Backend().DeleteObject(w.CloudName, "history/"+name))
}

func (w cachedWorld) copies() []string {
	paths := expect.Must(filepath.Glob(w.dir + "/copies/[0-9a-f]*"))(w.T)
	if len(paths) == 0 {
		w.T.Fatal("the cache is empty")
	}
	return paths
}

// forge changes a manifest so that it is still valid, and as long.
func forge(content []byte) []byte {
	key := []byte(`"tool_version": "`)
	if at := bytes.Index(content, key); at >= 0 {
		content[at+len(key)] = 'X'
	}
	return content
}

func TestDamagedCacheChangesNoAnswer(t *testing.T) {
	t.Parallel()
	w := newCachedWorld(t)
	want := w.ask("")
	for name, damage := range map[string]func([]byte) []byte{
		"cut off":      func(content []byte) []byte { return content[:len(content)/2] },
		"zeroed":       func(content []byte) []byte { return make([]byte, len(content)) },
		"a bit turned": func(content []byte) []byte { content[len(content)/2] ^= 1; return content },
		"forged":       forge,
	} {
		groups := [][]string{w.copies()}
		for _, path := range w.copies() {
			groups = append(groups, []string{path})
		}
		for _, paths := range groups {
			for _, path := range paths {
				fixture.WriteFile(t, path, damage(expect.Must(os.ReadFile(path))(t)))
			}
			if got := w.ask(w.dir); got != want {
				t.Errorf("with %d copies %s, got\n%s\nwant\n%s", len(paths), name, got, want)
			}
		}
		// It has mended itself.
		expect.Equal(t, w.Downloads(func() { w.ask(w.dir) }), []string{layout.Manifest(5)})
	}
}

func TestStaleCacheChangesNoAnswer(t *testing.T) {
	t.Parallel()
	for name, change := range map[string]func(cachedWorld){
		"new snapshots":       func(w cachedWorld) { w.grow("e", "f") },
		"an edited manifest":  func(w cachedWorld) { w.rewrite(layout.Manifest(2), forge) },
		"an edited newest":    func(w cachedWorld) { w.rewrite(layout.Manifest(5), forge) },
		"a broken manifest":   func(w cachedWorld) { w.rewrite(layout.Manifest(3), func(c []byte) []byte { return c[:9] }) },
		"a deleted manifest":  func(w cachedWorld) { w.delete(layout.Manifest(3)) },
		"a cut-off tail":      func(w cachedWorld) { w.erase(4) },
		"a rewritten chain":   func(w cachedWorld) { w.erase(3); w.grow("x", "y", "z") },
		"a different archive": func(w cachedWorld) { w.erase(1); w.grow("v", "w", "x", "y", "z") },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newCachedWorld(t)
			before := w.ask(w.dir)
			change(w)
			want := w.ask("")
			if want == before {
				t.Fatal("the change does not show even without a cache")
			}
			expect.Equal(t, w.ask(w.dir), want)
			expect.Equal(t, w.ask(w.dir), want)
		})
	}
}

func TestVerifySeesWhatTheCacheHasACopyOf(t *testing.T) {
	t.Parallel()
	w := newCachedWorld(t)
	committed, folder := w.ask(w.dir), w.Verified()[1].Folder
	w.delete(folder + "/members.jsonl.gz")
	w.rewrite(folder+"/changes.jsonl.gz", func(content []byte) []byte { return append(content, 0) })
	expect.Equal(t, w.ask(w.dir), committed)
	fresh := t.TempDir()
	for range 2 { // a damaged file is not copied
		expect.Text(t, w.ask(fresh), "members.jsonl.gz is missing", "changes.jsonl.gz has")
	}

	a := expect.Must(archive.OpenWith(t.Context(), w.Config.Archive, archive.Options{CacheDir: w.dir}))(t)
	defer a.Close()
	second := expect.Must(a.Snapshot(t.Context(), 2))(t)
	expect.Equal(t, len(fixture.Rows[schema.Member](t, second)), 3)
	expect.Equal(t, len(expect.Must(second.Verify(t.Context()))(t)), 2)
	expect.Equal(t, len(expect.Must(a.Verify(t.Context()))(t).Damage), 2)
}
