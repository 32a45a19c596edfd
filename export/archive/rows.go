package archive

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"sync"

	jsonv2 "github.com/go-json-experiment/json"
	"github.com/klauspost/compress/gzip"

	"github.com/groupsnap/groupsnap/export/internal/layout"
	"github.com/groupsnap/groupsnap/schema"
)

const maxRowBytes = 16 << 20

// errStop ends a scan early, at the reader's wish.
var errStop = errors.New("stopped")

// Rows streams a snapshot's records of type T. Groups, members and settings come
// in order of group id. A nil snapshot, or one without that table, has no rows.
//
// The file's hash is checked at its end, so trust the rows only once the
// sequence has ended without an error.
//
// Giving values makes the read faster: it skips rows in which no text field
// equals one of them. The caller still has to check the field that it means.
func Rows[T schema.Record](ctx context.Context, s *Snapshot, values ...string) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		if s == nil {
			return
		}
		file, _ := s.TableFile(schema.TableOf[T]().Name)
		if file.Rows == 0 {
			return
		}
		var row, zero T
		wanted := mentions(values)
		err := s.scan(ctx, file, s.openCopy, func(line []byte) error {
			if !wanted(line) {
				return nil
			}
			row = zero
			// This decoder is three times as fast as the standard one, and reading is mostly decoding.
			if err := jsonv2.Unmarshal(line, &row); err != nil {
				return err
			}
			if !yield(row, nil) {
				return errStop
			}
			return nil
		})
		if err != nil && !errors.Is(err, errStop) {
			yield(zero, err)
		}
	}
}

// ReadAll collects what Rows streams.
func ReadAll[T schema.Record](ctx context.Context, s *Snapshot, values ...string) ([]T, error) {
	var rows []T
	if s != nil && len(values) == 0 {
		file, _ := s.TableFile(schema.TableOf[T]().Name)
		rows = slices.Grow(rows, min(file.Rows, 1<<20)) // a damaged count must not exhaust memory
	}
	for row, err := range Rows[T](ctx, s, values...) {
		if err != nil {
			return nil, err
		}
		rows = append(rows, row)
	}
	return rows, nil
}

func mentions(values []string) func(line []byte) bool {
	// Past a few dozen searches, decoding the line is cheaper.
	if len(values) == 0 || len(values) > 32 {
		return func([]byte) bool { return true }
	}
	var needles [][]byte
	for _, value := range values {
		var quoted bytes.Buffer
		_ = layout.NewRowEncoder(&quoted).Encode(value)
		needles = append(needles, bytes.TrimSpace(quoted.Bytes()))
	}
	return func(line []byte) bool {
		return slices.ContainsFunc(needles, func(needle []byte) bool {
			// A line is full of quotes, so a search that begins with one is slow.
			return bytes.Contains(line, needle[1:]) && bytes.Contains(line, needle)
		})
	}
}

// scan visits each line of a JSON Lines file, and checks its hash and row count.
func (s *Snapshot) scan(ctx context.Context, file File,
	open func(context.Context, File) (io.ReadCloser, error), visit func(line []byte) error,
) error {
	stored, err := open(ctx, file)
	if err != nil {
		return err
	}
	defer stored.Close()
	rows, err := scanLines(ctx, stored, visit)
	if errors.Is(err, errStop) || ctx.Err() != nil && err != nil {
		return err
	}
	// A failed read or a wrong hash is the cause of whatever the decoder made of it.
	if _, cause := io.Copy(io.Discard, stored); cause != nil {
		return cause
	}
	if err != nil {
		return &DamageError{s.Number, s.pathOf(file), fmt.Sprintf("cannot be read after row %d (%v)", rows, err)}
	}
	if rows != file.Rows {
		return &DamageError{s.Number, s.pathOf(file), fmt.Sprintf("has %d rows, not %d", rows, file.Rows)}
	}
	return nil
}

// decompressor is used again, since making one costs more than reading a small file.
type decompressor struct {
	in    bufio.Reader
	plain gzip.Reader
	line  [32 << 10]byte
}

var decompressors = sync.Pool{New: func() any { return new(decompressor) }}

func scanLines(ctx context.Context, compressed io.Reader, visit func(line []byte) error) (rows int, err error) {
	d := decompressors.Get().(*decompressor)
	defer decompressors.Put(d)
	d.in.Reset(compressed)
	defer d.in.Reset(nil)
	if err := d.plain.Reset(&d.in); err != nil {
		return 0, err
	}
	lines := bufio.NewScanner(&d.plain)
	lines.Buffer(d.line[:], maxRowBytes)
	for ; lines.Scan(); rows++ {
		if rows%1024 == 0 && ctx.Err() != nil {
			return rows, ctx.Err()
		}
		if err := visit(lines.Bytes()); err != nil {
			return rows, err
		}
	}
	return rows, lines.Err()
}
