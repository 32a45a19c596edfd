package layout

import (
	"io/fs"
	"strings"
	"testing"
	"time"
)

func FuzzNames(f *testing.F) {
	for _, name := range []string{Manifest(1), Manifest(1234567), "manifests/0000001.json", "manifests/000000.json", NewFolder(7, time.Unix(0, 0)) + "/groups.csv"} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if number, ok := ManifestNumber(name); ok && (number < 1 || Manifest(number) != name) {
			t.Errorf("%q is taken for manifest %d", name, number)
		}
		if folder, number := FolderOf(name); number > 0 && (!fs.ValidPath(folder) || !strings.HasPrefix(name, folder)) {
			t.Errorf("%q is taken for the folder %q", name, folder)
		}
	})
}
