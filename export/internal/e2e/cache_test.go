package e2e

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/fsouza/fake-gcs-server/fakestorage"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/layout"
	"github.com/groupsnap/groupsnap/schema"
)

// cachedWorld is a bucket with five snapshots, and a cache that has seen them.
type cachedWorld struct {
	*world
	dir string
}

func newCachedWorld(t *testing.T) cachedWorld {
	w := cachedWorld{company(t, archive.Members, archive.Activity).withTeam(users(2)...).inCloud(), t.TempDir()}
	w.config.BigQuery = ""
	w.export()
	w.grow("a", "b", "c", "d")
	wantText(t, w.ask(w.dir), "member_added team d")
	return w
}

func (w cachedWorld) grow(people ...string) {
	for _, person := range people {
		w.add(admin, "team@example.com", person+"@example.com")
		w.export()
	}
}

// ask returns all that the archive says: manifests, members and changes, or what is wrong with them.
func (w cachedWorld) ask(cacheDir string) string {
	ctx := w.t.Context()
	a := must(archive.OpenWith(ctx, w.config.Archive, archive.Options{CacheDir: cacheDir}))(w.t)
	defer a.Close()
	var answer strings.Builder
	for _, number := range must(a.Numbers(ctx))(w.t) {
		s, err := a.Snapshot(ctx, number)
		if err != nil {
			fmt.Fprintln(&answer, err)
			continue
		}
		members, membersErr := archive.ReadAll[schema.Member](ctx, s)
		changes, changesErr := archive.ReadAll[schema.Change](ctx, s)
		fmt.Fprintln(&answer, s.SHA256, s.ToolVersion, members, membersErr, describe(changes), changesErr)
	}
	return answer.String()
}

// downloads lists the objects that f reads.
func (w cachedWorld) downloads(f func()) (names []string) {
	var mu sync.Mutex
	onCloud(w.world, func(r *http.Request) bool {
		mu.Lock()
		defer mu.Unlock()
		if _, name, ok := strings.Cut(r.URL.Path, "/o/history/"); ok {
			names = append(names, name)
		}
		return false
	}, nil)
	defer cloud.Intercept(w.name, nil)
	f()
	return names
}

func (w cachedWorld) rewrite(name string, edit func([]byte) []byte) {
	content := edit(bytes.Clone(must(cloud.Storage.GetObject(w.name, "history/"+name))(w.t).Content))
	cloud.Storage.CreateObject(fakestorage.Object{ObjectAttrs: fakestorage.ObjectAttrs{BucketName: w.name, Name: "history/" + name}, Content: content})
}

// erase deletes the snapshots from one on, with their files.
func (w cachedWorld) erase(first int) {
	for _, s := range w.verified()[first-1:] {
		w.delete(layout.Manifest(s.Number))
		for _, file := range s.Files {
			w.delete(s.Folder + "/" + file.Name)
		}
	}
}

func (w cachedWorld) delete(name string) {
	check(w.t, cloud.Storage.Backend().DeleteObject(w.name, "history/"+name))
}

func (w cachedWorld) copies() []string {
	paths := must(filepath.Glob(w.dir + "/copies/[0-9a-f]*"))(w.t)
	if len(paths) == 0 {
		w.t.Fatal("the cache is empty")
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
				writeFile(t, path, damage(must(os.ReadFile(path))(t)))
			}
			if got := w.ask(w.dir); got != want {
				t.Errorf("with %d copies %s, got\n%s\nwant\n%s", len(paths), name, got, want)
			}
		}
		// It has mended itself.
		wantEqual(t, w.downloads(func() { w.ask(w.dir) }), []string{layout.Manifest(5)})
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
			wantEqual(t, w.ask(w.dir), want)
			wantEqual(t, w.ask(w.dir), want)
		})
	}
}

func TestVerifySeesWhatTheCacheHasACopyOf(t *testing.T) {
	t.Parallel()
	w := newCachedWorld(t)
	committed, folder := w.ask(w.dir), w.verified()[1].Folder
	w.delete(folder + "/members.jsonl.gz")
	w.rewrite(folder+"/changes.jsonl.gz", func(content []byte) []byte { return append(content, 0) })
	wantEqual(t, w.ask(w.dir), committed)
	fresh := t.TempDir()
	for range 2 { // a damaged file is not copied
		wantText(t, w.ask(fresh), "members.jsonl.gz is missing", "changes.jsonl.gz has")
	}

	a := must(archive.OpenWith(t.Context(), w.config.Archive, archive.Options{CacheDir: w.dir}))(t)
	defer a.Close()
	second := must(a.Snapshot(t.Context(), 2))(t)
	wantEqual(t, len(rows[schema.Member](t, second)), 3)
	wantEqual(t, len(must(second.Verify(t.Context()))(t)), 2)
	wantEqual(t, len(must(a.Verify(t.Context()))(t).Damage), 2)
}

func TestCommandsShareTheCacheAndReadEachFileOnce(t *testing.T) {
	t.Parallel()
	w := newCachedWorld(t)
	dir := filepath.Join(t.TempDir(), "cache")
	run := func(args string) string {
		out, err := command(t, append(strings.Fields(args), "--archive", w.config.Archive)...).CombinedOutput()
		if err != nil {
			t.Errorf("%s: %v: %s", args, err, out)
		}
		return string(out)
	}
	question := "changes --from 1 --member c@example.com --cache-dir "
	var want string
	for _, args := range []string{"report --from 1 --out " + t.TempDir() + "/r.html --cache-dir ", question} {
		names := w.downloads(func() { want = run(args + dir + " --no-cache") })
		slices.Sort(names)
		wantEqual(t, names, slices.Compact(slices.Clone(names)))
	}
	wantText(t, want, "member_added")
	run("verify --cache-dir " + dir)
	if _, err := os.Stat(dir); err == nil {
		t.Error("--no-cache or verify made a cache")
	}
	var together sync.WaitGroup
	for range 3 {
		together.Go(func() { wantEqual(t, run(question+dir), want) })
	}
	together.Wait()
	wantEqual(t, w.downloads(func() { wantEqual(t, run(question+dir), want) }), []string{layout.Manifest(5)})
	wantEqual(t, run(question+w.copies()[0]), want) // a file, so no cache can be made there
}
