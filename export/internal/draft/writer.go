package draft

import (
	"bufio"
	"context"
	"encoding/json"
	"io"

	"github.com/klauspost/compress/gzip"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/layout"
	"github.com/groupsnap/groupsnap/export/internal/store"
	"github.com/groupsnap/groupsnap/schema"
)

// Writer streams one table of a draft into its CSV and JSON Lines files.
type Writer[T schema.Record] struct {
	csv                *schema.CSVWriter[T]
	jsonl              *json.Encoder
	csvFile, jsonlFile *upload
}

// NewWriter adds the table of T to a draft. The draft closes it.
func NewWriter[T schema.Record](ctx context.Context, d *Draft) *Writer[T] {
	name := schema.TableOf[T]().Name
	w := &Writer[T]{}
	w.csvFile = d.upload(ctx, name+layout.CSV, false)
	w.jsonlFile = d.upload(ctx, name+layout.JSONL, true)
	w.csv, _ = schema.NewCSVWriter[T](w.csvFile.buffer) // the header only fills the buffer
	w.jsonl = layout.NewRowEncoder(w.jsonlFile.buffer)
	return w
}

// Write appends rows.
func (w *Writer[T]) Write(rows ...T) error {
	for i := range rows {
		if err := w.csv.Write(&rows[i]); err != nil {
			return err
		}
		if err := w.jsonl.Encode(&rows[i]); err != nil {
			return err
		}
		w.csvFile.file.Rows++
		w.jsonlFile.file.Rows++
	}
	return nil
}

// upload is a file on its way to the store.
type upload struct {
	file   archive.File
	buffer *bufio.Writer
	gzip   *gzip.Writer // nil for CSV
	pipe   *io.PipeWriter

	done chan struct{} // closed once sent and err are set
	sent *store.Digest
	err  error
}

func (d *Draft) upload(ctx context.Context, name string, compress bool) *upload {
	source, pipe := io.Pipe()
	u := &upload{file: archive.File{Name: name}, pipe: pipe, done: make(chan struct{})}
	var sink io.Writer = pipe
	if compress {
		u.gzip = gzip.NewWriter(pipe)
		sink = u.gzip
	}
	u.buffer = bufio.NewWriterSize(sink, 64<<10)
	path := d.Folder + "/" + name
	go func() {
		defer close(u.done)
		u.sent, u.err = store.Put(ctx, d.target.files, path, source)
		_ = source.CloseWithError(u.err)
	}()
	d.uploads = append(d.uploads, u)
	return u
}

func (u *upload) finish() error {
	err := u.buffer.Flush()
	if err == nil && u.gzip != nil {
		err = u.gzip.Close()
	}
	u.end(err)
	if u.err != nil {
		return u.err
	}
	u.file.Bytes = u.sent.Bytes
	u.file.SHA256 = u.sent.SHA256()
	return nil
}

// end ends the content, normally if cause is nil, and waits for the store's answer.
func (u *upload) end(cause error) {
	_ = u.pipe.CloseWithError(cause)
	<-u.done
}
