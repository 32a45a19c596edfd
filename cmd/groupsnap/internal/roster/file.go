package roster

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"

	"github.com/groupsnap/groupsnap/export/history"
)

// cell is a cell that is not empty. Columns count from 0.
type cell struct {
	column int
	text   string
}

// row keeps no empty cells, so that a value far to the right costs no more than any other.
type row struct {
	history.Place
	cells []cell // in order of column
	width int    // of a CSV line, with its empty cells
	// broken is why a line could not be split. Above the header that does no harm.
	broken error
}

func (r *row) add(column int, text string) {
	text = cleanCell(text)
	if text != "" {
		r.cells = append(r.cells, cell{column, text})
	}
}

func (r row) cell(column int) string {
	i, found := slices.BinarySearchFunc(r.cells, column, func(c cell, column int) int {
		return cmp.Compare(c.column, column)
	})
	if !found {
		return ""
	}
	return r.cells[i].text
}

// rows are the rows of a sheet that are not empty. Each loop over them reads the file again.
type rows = iter.Seq2[row, error]

// sheet is a sheet of a workbook or, with no name, a CSV file.
type sheet struct {
	name     string
	isHidden bool
	is1904   bool // from when it counts its days
	// splits has its rows as each possible delimiter splits them. A sheet of a workbook has exactly one.
	splits []rows
}

// readFile gives a file's content to parse, and puts its name before any error.
func readFile[T any](path string, parse func(*io.SectionReader) (*T, error)) (*T, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	content, err := contentOf(file)
	if err != nil {
		return nil, err
	}
	parsed, err := parse(content)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return parsed, nil
}

func contentOf(file *os.File) (*io.SectionReader, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if info.Mode().IsRegular() {
		return io.NewSectionReader(file, 0, info.Size()), nil
	}
	// A pipe can be read only once.
	content, err := io.ReadAll(io.LimitReader(file, maxFileBytes+1))
	return inMemory(content), err
}

func inMemory(content []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content)))
}

// sheetsOf goes by a file's content, not its name.
func sheetsOf(content *io.SectionReader) ([]sheet, error) {
	start, err := io.ReadAll(io.NewSectionReader(content, 0, 400))
	starts := func(magic string) bool { return bytes.HasPrefix(start, []byte(magic)) }
	switch {
	case err != nil:
		return nil, err
	case content.Size() > maxFileBytes:
		return nil, errTooLarge
	case starts("PK\x03\x04"):
		return workbookSheets(content)
	case starts("\xd0\xcf\x11\xe0"):
		return nil, errors.New("this is an old .xls file, or a workbook with a password. " +
			"Save it as .xlsx without one, or as CSV")
	case starts("%PDF"), starts("\x1f\x8b"):
		return nil, errors.New("this is a PDF or a compressed file. Give a CSV file or an .xlsx workbook")
	}
	return []sheet{textSheet(content, encodingOf(start))}, nil
}
