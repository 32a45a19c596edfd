package roster

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/export/history"
)

// spreadsheetEndings include forms that cannot be read, since a file in one of them may hold decisions all the same.
var spreadsheetEndings = strings.Fields(".xlsx .csv .tsv .xlsm .xlsb .xls .ods .numbers .gsheet")

// IsSpreadsheet reports whether a file of this name in a folder is taken for a part of a review.
func IsSpreadsheet(name string) bool {
	return !isLockOrHidden(name) && slices.Contains(spreadsheetEndings, strings.ToLower(filepath.Ext(name)))
}

func isLockOrHidden(name string) bool {
	return strings.HasPrefix(name, "~$") || strings.HasPrefix(name, ".")
}

// ReadAll reads files, and the spreadsheets in folders, as one list or review. Of several files,
// one that cannot be read is among the roster's UnreadFiles, so that it does not hold up the rest.
func ReadAll(paths []string, options Options) (*File, error) {
	if len(paths) == 1 && !isFolder(paths[0]) {
		return Read(paths[0], options)
	}
	all := &File{}
	all.Name = paths[0]
	if len(paths) > 1 {
		all.Name = "the files"
	}
	used, err := all.filesIn(paths)
	if err != nil {
		return nil, err
	}
	options.Columns.seen = map[string]bool{}
	var files []*File
	for _, path := range used {
		file, err := Read(path, options)
		if err != nil {
			reason := strings.TrimPrefix(err.Error(), path+": ")
			all.UnreadFiles = append(all.UnreadFiles, history.UnreadFile{Name: path, Reason: reason})
			continue
		}
		files = append(files, file)
	}
	switch {
	case len(used) == 0:
		return nil, fmt.Errorf("there is no .xlsx or .csv file to compare in %s", strings.Join(paths, ", "))
	case len(files) == 0:
		return nil, errors.New("no file could be read. " + all.UnreadFiles[0].Name + ": " + all.UnreadFiles[0].Reason)
	}
	if err := options.Columns.checkSeen(); err != nil {
		return nil, err
	}
	if err := all.merge(files); err != nil {
		return nil, err
	}
	return all, nil
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// filesIn gives the files to read, and remarks on the rest.
func (f *File) filesIn(paths []string) (used []string, err error) {
	isTaken := map[string]bool{}
	take := func(path string, isWanted bool) {
		switch {
		case isTaken[path]:
		case isLockOrHidden(filepath.Base(path)):
			f.Remarks = append(f.Remarks, "Did not read "+path+": it is a lock file or a hidden one.")
		case isWanted:
			used = append(used, path)
		case isFolder(path):
			f.Remarks = append(f.Remarks, "Did not read the folder "+path+". To have it read, name it too.")
		default:
			f.Remarks = append(f.Remarks, "Did not read "+path+": its name does not end in .xlsx or .csv.")
		}
		isTaken[path] = true
	}
	paths = slices.Clone(paths)
	for i, path := range paths {
		paths[i] = filepath.Clean(path)
	}
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, err
		}
		if !info.IsDir() {
			take(path, true)
			continue
		}
		entries, err := os.ReadDir(path)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			inner := filepath.Join(path, entry.Name())
			if !slices.Contains(paths, inner) {
				take(inner, IsSpreadsheet(entry.Name()))
			}
		}
	}
	return used, nil
}
