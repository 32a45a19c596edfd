package roster

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode"

	"github.com/groupsnap/groupsnap/export/history"
)

const (
	maxFileBytes = 256 << 20
	maxTitleRows = 50
)

var errTooLarge = fmt.Errorf("the file is over the limit of %d MiB. Split it, and give one part at a time",
	maxFileBytes>>20)

type row []string

func (r row) cell(column int) string {
	if column < 0 || column >= len(r) {
		return ""
	}
	return r[column]
}

// table is one kind of list: it knows its own header, and takes the rows under it.
type table interface {
	// readHeader is given each row until it reports that one is the header.
	readHeader(cells []string) (bool, error)
	addRow(at history.Place, r row) error
	progress() *header
}

// header is how far the search for a table's header has come.
type header struct {
	names     []string // folded; nil until it is found
	titleRows int
}

func (h *header) progress() *header { return h }

// sheet is a table with a header, and what stopped its reading.
type sheet[T table] struct {
	table T
	err   error
}

func readLimited(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.Size() > maxFileBytes {
		return nil, fmt.Errorf("%s: %w", path, errTooLarge)
	}
	return io.ReadAll(io.LimitReader(file, maxFileBytes+1)) // a pipe has no size
}

// readTables reads a CSV file, or each sheet of a workbook that has a header. It goes by the content, not the name.
func readTables[T table](content []byte, newTable func(is1904 bool) T) ([]sheet[T], error) {
	starts := func(magic string) bool { return bytes.HasPrefix(content, []byte(magic)) }
	switch {
	case len(content) > maxFileBytes:
		return nil, errTooLarge
	case starts("PK\x03\x04"):
		return readWorkbook(content, newTable)
	case starts("\xd0\xcf\x11\xe0"):
		return nil, errors.New("this is an old .xls file, or a workbook with a password. " +
			"Save it as .xlsx without one, or as CSV")
	case starts("%PDF"), starts("\x1f\x8b"):
		return nil, errors.New("this is a PDF or a compressed file. Give a CSV file or an .xlsx workbook")
	}
	t, err := readText(content, newTable)
	return []sheet[T]{{table: t}}, err
}

// addLine passes a line of the file to a table, unless it is empty or repeats the header.
func addLine(t table, at history.Place, cells []string) (err error) {
	for i := range cells {
		cells[i] = cleanCell(cells[i])
	}
	switch h := t.progress(); {
	case h.names == nil:
		var found bool
		if found, err = t.readHeader(cells); found {
			h.names = foldHeader(cells)
		} else if h.titleRows++; h.titleRows >= maxTitleRows {
			return errNoHeader
		}
	case !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" }):
	case !slices.ContainsFunc(cells, func(cell string) bool { return strings.Contains(cell, "@") }) &&
		slices.Equal(foldHeader(cells), h.names):
		// two files pasted together
	case len(cells) > len(h.names) && at.Sheet == "" && strings.Join(cells[len(h.names):], "") != "":
		err = errors.New("there are more cells than the header has columns. " +
			"Put quotes around a cell that holds the delimiter")
	default:
		err = t.addRow(at, row(cells))
	}
	if err != nil {
		return fmt.Errorf("%s: %w", at, err)
	}
	return nil
}

func endOf(t table) error {
	if t.progress().names == nil {
		return errNoHeader
	}
	return nil
}

func foldHeader(cells []string) []string {
	names := make([]string, len(cells))
	for i, cell := range cells {
		names[i] = strings.TrimSuffix(strings.Map(func(r rune) rune {
			if unicode.IsLetter(r) || unicode.IsDigit(r) {
				return unicode.ToLower(r)
			}
			return -1
		}, cell), "required")
	}
	return names
}

// findColumn gives the place of the first of the wanted names that a header has, or -1.
func findColumn(names []string, wanted ...string) (column int, isRepeated bool) {
	for _, name := range wanted {
		if i := slices.Index(names, name); i >= 0 {
			return i, slices.Contains(names[i+1:], name)
		}
	}
	return -1, false
}
