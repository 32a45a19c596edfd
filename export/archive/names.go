package archive

import (
	"crypto/rand"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	manifestsDir = "manifests"
	snapshotsDir = "snapshots"
	savedName    = "saved-work.json"

	csvSuffix   = ".csv"
	jsonlSuffix = ".jsonl.gz"
)

var (
	manifestPattern = regexp.MustCompile(`^manifests/(\d{6,9})\.json`)
	folderPattern   = regexp.MustCompile(`^snapshots/\d{4}-\d\d-\d\d/\d{6}Z-(\d{6,9})-[a-z2-7]{8}`)
	filePattern     = regexp.MustCompile(`^[a-z_]+\.(csv|jsonl\.gz)$`)
)

// manifestName depends on the number alone, so that racing runs collide on it.
func manifestName(number int) string { return fmt.Sprintf("%s/%06d.json", manifestsDir, number) }

func manifestNumber(name string) (int, bool) {
	_, number := matchNumber(manifestPattern, name)
	return number, number > 0 && name == manifestName(number)
}

// newFolder ends in random letters, so that racing runs never share files.
func newFolder(number int, started time.Time) string {
	return fmt.Sprintf("%s/%s/%s-%06d-%s", snapshotsDir, dayOf(started),
		started.UTC().Format("150405Z"), number, strings.ToLower(rand.Text()[:8]))
}

func dayOf(t time.Time) string { return t.UTC().Format(time.DateOnly) }

// matchNumber returns the start of name that fits the pattern, and the snapshot number in it, or 0.
func matchNumber(pattern *regexp.Regexp, name string) (string, int) {
	match := pattern.FindStringSubmatch(name)
	if match == nil {
		return "", 0
	}
	number, _ := strconv.Atoi(match[1])
	return match[0], number
}
