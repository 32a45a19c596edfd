package archive

import (
	"io/fs"
	"os"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export/internal/layout"
)

func FuzzManifest(f *testing.F) {
	for number := 1; number <= 3; number++ {
		valid, err := os.ReadFile("../internal/e2e/testdata/format1/" + layout.Manifest(number))
		if err != nil {
			f.Fatal(err)
		}
		f.Add(valid, number)
	}
	f.Add([]byte("null"), 1)
	f.Fuzz(func(t *testing.T, content []byte, number int) {
		m, err := parseManifest(content, number)
		if err != nil {
			return
		}
		for _, file := range m.Files {
			if !fs.ValidPath(m.pathOf(file)) || strings.Count(m.pathOf(file), "/") != 3 {
				t.Errorf("accepted the path %q", m.pathOf(file))
			}
		}
		if summary := (&Snapshot{Manifest: m}).Summary(); summary.Snapshot != number || summary.GroupsRows == nil {
			t.Errorf("got %+v", summary)
		}
	})
}
