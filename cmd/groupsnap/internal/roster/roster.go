// Package roster reads lists as people really save them: approved members, reviews and leavers.
//
// A file is split into sheets of rows. A sheet with a header is a table, whose columns are found by their titles
// or by what they hold. Whatever is not used is named in a remark.
package roster

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"unicode/utf8"

	"github.com/groupsnap/groupsnap/export/history"
)

var errNoRows = errors.New("there are no rows under the header, so there is nothing to compare")

// File is an approved list or a review.
type File struct {
	history.Roster
	// Remarks say how the file was read.
	Remarks []string
	// doubts are the remarks about columns and sheets that may hold decisions, and were not read.
	doubts []string
	// isIndex marks the index of a review by reviewer, which has no entries.
	isIndex bool
	// suggestsReviewers marks the Members sheet of groupsnap's workbook, even if it was saved as CSV.
	suggestsReviewers bool
}

// Read reads a CSV file or an .xlsx workbook, whatever its name ends in.
func Read(path string, options Options) (*File, error) {
	file, err := readFile(path, func(content *io.SectionReader) (*File, error) { return parse(content, options) })
	if err != nil {
		return nil, err
	}
	file.Name = path
	return file, nil
}

// HoldsDecisions reports whether someone has decided anything in a file. It fails if it cannot tell.
func HoldsDecisions(path string) (bool, error) {
	file, err := Read(path, Options{})
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, errEmpty), errors.Is(err, errNoRows):
		return false, nil
	case errors.Is(err, errNoHeader) && isPlainNote(path):
		return false, nil
	case err != nil:
		return false, err
	case slices.ContainsFunc(file.Entries, func(e history.RosterEntry) bool { return e.Decision != "" }):
		return true, nil
	case len(file.doubts) > 0:
		return false, errors.New(file.doubts[0])
	}
	return false, nil
}

// isPlainNote is true for a short text with no address, which can be no review.
func isPlainNote(path string) bool {
	const longest = 4 << 10
	info, err := os.Stat(path)
	if err != nil || info.Size() > longest {
		return false
	}
	content, err := os.ReadFile(path)
	return err == nil && utf8.Valid(content) && !bytes.ContainsAny(content, "@\x00")
}

func parse(content *io.SectionReader, options Options) (*File, error) {
	sheets, err := sheetsOf(content)
	if err != nil {
		return nil, err
	}
	index := indexIn(sheets)
	if index != nil {
		return index, nil
	}
	own, err := originOf(sheets)
	if err != nil {
		return nil, err
	}
	if own.manifestSHA256 != "" {
		sheets = slices.DeleteFunc(sheets, func(s sheet) bool { return isBackground(s, options.Columns) })
	}
	results, err := readSheets(sheets, options.Columns, options.isRosterHeader, options.readRoster)
	if err != nil {
		return nil, err
	}
	setGuessesAside(results)
	return join(results, own)
}

// setGuessesAside keeps a sheet of notes or contacts from approving anyone, beside a sheet that is plainly the list.
func setGuessesAside(results []sheetResult[*File]) {
	if !slices.ContainsFunc(results, sheetResult[*File].isTitled) {
		return
	}
	for i, r := range results {
		if r.err == nil && r.table.isGuessed {
			results[i].found = nil
			results[i].err = r.table.refuse("its titles are not the usual ones",
				"To have it read, add "+flagFor(groupColumn, "TITLE")+" "+flagFor(memberColumn, "TITLE"))
		}
	}
}

// join makes one roster of a workbook's sheets. In a review, only the sheets with decisions count.
func join(results []sheetResult[*File], own origin) (*File, error) {
	file := &File{}
	isOwn := own.manifestSHA256 != ""
	file.IsReview = isOwn || slices.ContainsFunc(results, func(r sheetResult[*File]) bool {
		return r.found != nil && r.found.IsReview && (r.err == nil || r.isTitled())
	})
	isAnyRead := false
	for _, r := range results {
		// Without its column of decisions, our own Members sheet is still a review, in which nothing is decided.
		lacksDecisions := file.IsReview && r.found != nil && !r.found.IsReview
		isAside := lacksDecisions && (!isOwn || !r.table.isOwnList())
		switch {
		case errors.Is(r.err, errNotRoster):
			file.doubt(unreadSheet(r.sheet, errors.New("it lists changes or findings"))...)
		case isAside:
			file.doubt(unreadSheet(r.sheet, errors.New("the file is a review, and this sheet has no column of decisions"))...)
		case r.err != nil && r.isTitled():
			return nil, r.err
		case r.err != nil:
			file.doubt(unreadSheet(r.sheet, r.err)...)
		default:
			file.add(r.found)
			isAnyRead = true
		}
	}
	switch {
	case len(file.Entries) > 0, isOwn && (isAnyRead || len(file.doubts) == 0):
		own.describe(&file.Roster)
		return file, nil
	case isAnyRead && len(file.doubts) > 0:
		return nil, errors.New(errNoRows.Error() + ". " + file.doubts[0])
	case isAnyRead:
		return nil, errNoRows
	}
	return nil, likeliestError(results, "group,member")
}

func (f *File) doubt(remarks ...string) {
	f.Remarks = append(f.Remarks, remarks...)
	f.doubts = append(f.doubts, remarks...)
}

func (f *File) add(sheet *File) {
	f.Entries = append(f.Entries, sheet.Entries...)
	f.Remarks = append(f.Remarks, sheet.Remarks...)
	f.doubts = append(f.doubts, sheet.doubts...)
	f.suggestsReviewers = f.suggestsReviewers || sheet.suggestsReviewers
	if !f.IsReview {
		f.Roles = sheet.Roles
		f.IsRecursive = f.IsRecursive || sheet.IsRecursive
	}
}
