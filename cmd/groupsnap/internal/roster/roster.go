// Package roster reads lists of approved members, as people really save them, and compares them with a snapshot.
package roster

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
)

const maxFileBytes = 256 << 20

var errTooLarge = fmt.Errorf("the file is over the limit of %d MiB. Split it by group, and compare each part", maxFileBytes>>20)

// Roster is an approved list, or a review that someone has filled in.
type Roster struct {
	name     string
	entries  []entry
	isReview bool
	// roles, if not nil, are the only roles that the file lists.
	roles []string
}

// entry is one member of one group or, with no member, a group that the file names.
type entry struct {
	place
	group, groupID   string
	member, memberID string
	everyone         bool // the whole organisation
	role             string
	decision         string
}

type place struct {
	sheet string
	line  int
}

func (p place) String() string {
	if p.sheet != "" {
		return fmt.Sprintf("sheet %q, row %d", p.sheet, p.line)
	}
	return fmt.Sprintf("line %d", p.line)
}

// Read reads a CSV file or an .xlsx workbook, whatever its name ends in.
func Read(path string) (*Roster, error) {
	content, err := readLimited(path)
	if err != nil {
		return nil, err
	}
	r, err := parse(content)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	r.name = path
	return r, nil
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

func parse(content []byte) (r *Roster, err error) {
	starts := func(magic string) bool { return bytes.HasPrefix(content, []byte(magic)) }
	switch {
	case len(content) > maxFileBytes:
		return nil, errTooLarge
	case starts("PK\x03\x04"):
		r, err = parseWorkbook(content)
	case starts("\xd0\xcf\x11\xe0"):
		return nil, errors.New("this is an old .xls file, or a workbook with a password. Save it as .xlsx without one, or as CSV")
	case starts("%PDF"), starts("\x1f\x8b"):
		return nil, errors.New("this is a PDF or a compressed file. Give a CSV file or an .xlsx workbook")
	default:
		r, err = parseText(content)
	}
	if err == nil && len(r.entries) == 0 {
		return nil, errors.New("there are no rows under the header, so there is nothing to compare")
	}
	return r, err
}

// HasDecisions reports whether the roster is a review in which someone has decided anything.
func (r *Roster) HasDecisions() bool {
	return slices.ContainsFunc(r.entries, func(e entry) bool { return e.decision != "" })
}
