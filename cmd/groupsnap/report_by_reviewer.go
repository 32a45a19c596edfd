package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/roster"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/report"
	"github.com/groupsnap/groupsnap/internal/stream"
	"github.com/groupsnap/groupsnap/internal/words"
)

const indexFile = roster.IndexFile

// indexRow says who gets which workbook, for a mail merge.
type indexRow struct {
	Reviewer     string `json:"reviewer"`
	File         string `json:"file"`
	Rows         int    `json:"rows"`
	Snapshot     int    `json:"snapshot"`
	SnapshotHash string `json:"snapshot_hash"`
}

// writeByReviewer writes a workbook for each reviewer of a report of the snapshot s, and their index.
func writeByReviewer(cmd *cobra.Command, folder string, r *report.Report, s *archive.Snapshot) error {
	workbooks := report.ByReviewer(r)
	if len(workbooks) == 0 {
		return fmt.Errorf("snapshot %d has no members to review. Check --at, and that --collect includes members", s.Number)
	}
	files := map[string]func(io.Writer) error{}
	var index []indexRow
	for _, w := range workbooks {
		files[w.File] = w.Write
		index = append(index, indexRow{w.Reviewer, w.File, w.Rows, s.Number, s.SHA256})
	}
	files[indexFile] = func(out io.Writer) error {
		_, err := output.Write(out, output.CSV, output.Layout[indexRow]{}, stream.Of(index))
		return err
	}
	replaced, err := checkReviewFolder(folder, files)
	if err != nil {
		return err
	}
	err = replaceFiles(folder, files)
	if err != nil {
		return fmt.Errorf("cannot write into %s: %w. Close any program that has a file of it open, and run this again", folder, err)
	}
	noteProblems(cmd, s.ProblemSummary())
	if replaced > 0 {
		note(cmd, "Replaced %s in which nothing was decided.", words.Counted(replaced, "workbook"))
	}
	note(cmd, "Wrote %s into %s. %s says who gets which.", words.Counted(len(workbooks), "workbook"), folder, indexFile)
	for _, w := range workbooks {
		switch {
		case w.Reviewer == "":
			note(cmd, "Choose a reviewer for %s, which has %s.", w.File, words.Counted(w.Rows, "row"))
		case !strings.Contains(w.Reviewer, "@"): // a manager is recorded as typed
			note(cmd, "Find the address of %q, who gets %s.", w.Reviewer, w.File)
		}
	}
	return nil
}

// checkReviewFolder refuses a folder in which the files would replace someone's work, or lie beside
// others that `compare` would take for a part of the review. It counts the workbooks that they would replace.
func checkReviewFolder(folder string, files map[string]func(io.Writer) error) (replaced int, err error) {
	entries, err := os.ReadDir(folder)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return 0, fmt.Errorf("%w. With --by-reviewer, --out names a folder", err)
	}
	var others []string
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		switch {
		case !roster.IsSpreadsheet(entry.Name()):
		case entry.Name() == indexFile && roster.IsIndex(path):
		case entry.Name() == indexFile, files[entry.Name()] == nil:
			others = append(others, entry.Name())
		default:
			err = checkNoDecisions(path)
			if err != nil {
				return 0, err
			}
			replaced++
		}
	}
	if len(others) > 0 {
		return 0, fmt.Errorf("%s holds %s that this review does not have, such as %s. A review needs a folder of its own: "+
			"choose another --out", folder, words.Counted(len(others), "file"), slices.Min(others))
	}
	return replaced, nil
}

// replaceFiles leaves the folder's older files as they were until all the new ones are whole.
func replaceFiles(folder string, files map[string]func(io.Writer) error) error {
	err := os.MkdirAll(folder, 0o750)
	if err != nil {
		return err
	}
	temp, err := os.MkdirTemp(folder, ".groupsnap-report-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(temp) }()
	for name, write := range files {
		err = replaceFile(filepath.Join(temp, name), write)
		if err != nil {
			return err
		}
	}
	for name := range files {
		err = os.Rename(filepath.Join(temp, name), filepath.Join(folder, name))
		if err != nil {
			return err
		}
	}
	return nil
}
