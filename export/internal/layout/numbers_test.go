package layout

import (
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/store"
)

func bucketOf(t *testing.T, numbers []int, others ...string) store.Store {
	bucket := &cloudtest.Bucket{}
	for _, number := range numbers {
		bucket.Put(Manifest(number), nil)
	}
	for _, name := range others {
		bucket.Put(name, nil)
	}
	server := httptest.NewServer(bucket)
	t.Cleanup(server.Close)
	t.Setenv("STORAGE_EMULATOR_HOST", server.Listener.Addr().String())
	t.Setenv("GCE_METADATA_HOST", server.Listener.Addr().String())
	s, err := store.Open(t.Context(), "gs://"+cloudtest.BucketName)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func span(first, last int) (numbers []int) {
	for ; first <= last; first++ {
		numbers = append(numbers, first)
	}
	return numbers
}

func TestListManifestsMissesNone(t *testing.T) {
	for name, numbers := range map[string][]int{
		"one page":        span(1, 1000),
		"one more":        span(1, 1001),
		"two rounds":      span(1, 12_500),
		"gaps":            slices.Concat(span(5, 1500), span(7000, 7010), span(40_000, 40_001)),
		"seven digits on": span(998_000, 1_000_100),
	} {
		s := bucketOf(t, numbers, "manifests/001000.json.bak", "manifests/notes.txt")
		for _, skip := range []int{0, 999, len(numbers) - 1} {
			listed, err := ListManifests(t.Context(), s, numbers[skip])
			if err != nil || !slices.EqualFunc(listed, numbers[skip:], func(m Listed, number int) bool { return m.Number == number }) {
				t.Errorf("%s, from %d: got %d manifests, %v; want %d", name, numbers[skip], len(listed), err, len(numbers)-skip)
			}
		}
	}
}

func TestHeadIsRightWhateverTheFoldersSay(t *testing.T) {
	now := time.Date(2026, 3, 31, 2, 0, 0, 0, time.UTC)
	for _, hint := range []int{1, 4, 9, 10, 11, 500} {
		s := bucketOf(t, span(1, 9), NewFolder(hint, now)+"/groups.csv")
		for _, clock := range []time.Time{now, now.AddDate(1, 0, 0), now.AddDate(-1, 0, 0)} {
			if head, err := Head(t.Context(), s, clock); head != 9 || err != nil {
				t.Errorf("with a folder of snapshot %d, at %s: got %d, %v", hint, clock, head, err)
			}
		}
	}
}
