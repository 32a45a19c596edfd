// Package layout is what reading and writing an archive share: the names of its
// files, what their listing shows, and the encoding of rows.
package layout

import (
	"crypto/rand"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// The fixed parts of names.
const (
	Manifests = "manifests"
	Snapshots = "snapshots"
	SavedWork = "saved-work.json"

	CSV   = ".csv"
	JSONL = ".jsonl.gz"
)

var (
	manifestPattern = regexp.MustCompile(`^manifests/(\d{6,9})\.json`)
	folderPattern   = regexp.MustCompile(`^snapshots/\d{4}-\d\d-\d\d/\d{6}Z-(\d{6,9})-[a-z2-7]{8}`)
	filePattern     = regexp.MustCompile(`^[a-z_]+\.(csv|jsonl\.gz)$`)
)

// Manifest is a snapshot's manifest. It depends on the number alone, so that racing runs collide on it.
func Manifest(number int) string { return fmt.Sprintf("%s/%06d.json", Manifests, number) }

// ManifestNumber is the inverse of Manifest.
func ManifestNumber(name string) (int, bool) {
	_, number := match(manifestPattern, name)
	return number, number > 0 && name == Manifest(number)
}

// NewFolder ends in random letters, so that racing runs never share files.
func NewFolder(number int, started time.Time) string {
	return fmt.Sprintf("%s/%s/%s-%06d-%s", Snapshots, Day(started),
		started.UTC().Format("150405Z"), number, strings.ToLower(rand.Text()[:8]))
}

// FolderOf returns the snapshot folder that a name starts with, and its number, or 0.
func FolderOf(name string) (string, int) { return match(folderPattern, name) }

// Day is the folder, below Snapshots, of the snapshots that began on that day.
func Day(t time.Time) string { return t.UTC().Format(time.DateOnly) }

// IsTableFile reports whether a name is one that a table's file can have.
func IsTableFile(name string) bool { return filePattern.MatchString(name) }

func match(pattern *regexp.Regexp, name string) (string, int) {
	found := pattern.FindStringSubmatch(name)
	if found == nil {
		return "", 0
	}
	number, _ := strconv.Atoi(found[1])
	return found[0], number
}
