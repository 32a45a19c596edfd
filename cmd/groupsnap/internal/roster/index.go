package roster

import (
	"regexp"
	"strings"

	"github.com/groupsnap/groupsnap/export/history"
)

// IndexFile is the name under which the index of a review by reviewer is written. It is read under any name.
const IndexFile = "index.csv"

var wholeHash = regexp.MustCompile(`^[0-9a-f]{64}$`)

// IsIndex reports whether a file is the index of a review that was sent out by reviewer.
func IsIndex(path string) bool {
	file, err := Read(path, Options{})
	return err == nil && file.isIndex
}

// indexIn gives a review with no rows, which says only which snapshot it is of. It is nil for a file that is no index.
func indexIn(sheets []sheet) *File {
	if len(sheets) != 1 {
		return nil
	}
	hashColumn := func(t *table) int { return first(t.find("", "snapshothash")) }
	isHeader := func(t *table) bool { return hashColumn(t) != none && !columnsByTitle(t.header).hasGroup() }
	t, err := findTable(sheets[0], Columns{}, isHeader)
	if err != nil || !isHeader(t) {
		return nil
	}
	index := &File{isIndex: true}
	index.IsReview = true
	index.ByReviewer = &history.ByReviewer{}
	column := hashColumn(t)
	err = t.eachRow(func(r row) error {
		hash := strings.ToLower(r.cell(column))
		if wholeHash.MatchString(hash) {
			index.ManifestSHA256 = hash
		}
		return nil
	})
	if err != nil || index.ManifestSHA256 == "" {
		return nil
	}
	return index
}
