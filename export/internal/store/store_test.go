package store

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/iotest"

	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
)

// TestConformance holds every store to the promises of the Store interface.
func TestConformance(t *testing.T) {
	cloud, err := cloudtest.Start()
	if err != nil {
		t.Fatal(err)
	}
	defer cloud.Close()
	for kind, location := range map[string]func() string{
		"folder":             func() string { return filepath.Join(t.TempDir(), "not", "yet") },
		"bucket":             func() string { return "gs://" + cloud.NewName() },
		"bucket with prefix": func() string { return "gs://" + cloud.NewName() + "/a/b/" },
	} {
		for name, promise := range map[string]func(*testing.T, Store){
			"never replaces": neverReplaces, "all or nothing": allOrNothing, "one racer wins": oneRacerWins, "lists": lists, "removes": removes,
		} {
			t.Run(kind+" "+name, func(t *testing.T) {
				s, err := Open(t.Context(), location())
				if err != nil {
					t.Fatal(err)
				}
				defer s.Close()
				if err := s.CheckAccess(t.Context()); err != nil {
					t.Fatal(err)
				}
				wantNames(t, s, "")
				promise(t, s)
			})
		}
	}
}

func put(t *testing.T, s Store, names ...string) {
	for _, name := range names {
		if err := s.Create(t.Context(), name, strings.NewReader(name)); err != nil {
			t.Fatal(err)
		}
	}
}

func get(t *testing.T, s Store, name string) (string, error) {
	file, err := s.Open(t.Context(), name)
	if err != nil {
		return "", err
	}
	defer file.Close()
	content, err := io.ReadAll(file)
	return string(content), err
}

func wantNames(t *testing.T, s Store, from string, want ...string) {
	t.Helper()
	if got, err := s.List(t.Context(), "d", from); err != nil || !slices.Equal(got, want) {
		t.Errorf("from %q got %q, %v; want %q", from, got, err, want)
	}
}

func neverReplaces(t *testing.T, s Store) {
	put(t, s, "d/a.gz")
	if err := s.Create(t.Context(), "d/a.gz", strings.NewReader("second")); !errors.Is(err, fs.ErrExist) {
		t.Errorf("got %v; want fs.ErrExist", err)
	}
	if got, err := get(t, s, "d/a.gz"); got != "d/a.gz" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func allOrNothing(t *testing.T, s Store) {
	broken := errors.New("broken")
	for _, size := range []int{10, 2*chunkSize + 10} {
		content := io.MultiReader(bytes.NewReader(make([]byte, size)), iotest.ErrReader(broken))
		if err := s.Create(t.Context(), "d/a", content); !errors.Is(err, broken) {
			t.Errorf("got %v; want the reader's error", err)
		}
		wantNames(t, s, "")
	}
}

func oneRacerWins(t *testing.T, s Store) {
	var winners atomic.Int64
	var racers sync.WaitGroup
	for i := range 8 {
		racers.Go(func() {
			if err := s.Create(t.Context(), "d/a", strings.NewReader(strconv.Itoa(i))); err == nil {
				winners.Add(1)
				if got, _ := get(t, s, "d/a"); got != strconv.Itoa(i) {
					t.Errorf("racer %d won, but the file holds %q", i, got)
				}
			}
		})
	}
	if racers.Wait(); winners.Load() != 1 {
		t.Errorf("%d winners", winners.Load())
	}
}

func lists(t *testing.T, s Store) {
	put(t, s, "d/2/y", "d/1/x", "d/2-a", "d/3", "dd/1", "e/1")
	wantNames(t, s, "", "d/1/x", "d/2-a", "d/2/y", "d/3")
	wantNames(t, s, "2", "d/2-a", "d/2/y", "d/3")
	wantNames(t, s, "2/y", "d/2/y", "d/3")
}

func removes(t *testing.T, s Store) {
	put(t, s, "d/x/a", "d/x/b")
	for range 2 {
		if err := s.Remove(t.Context(), "d/x/a"); err != nil {
			t.Error(err)
		}
	}
	if _, err := get(t, s, "d/x/a"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v; want fs.ErrNotExist", err)
	}
	wantNames(t, s, "", "d/x/b")
}
