package report

import (
	"archive/zip"
	"bufio"
	"bytes"
	"fmt"
	"io"
	"io/fs"

	"github.com/klauspost/compress/flate"
	"github.com/xuri/excelize/v2"
)

// book is a workbook that is being put together. The library lays it out, with empty sheets, since it would keep the
// rows in memory or in temporary files, which in a Cloud Function are memory too. The rows go straight to the output.
type book struct {
	file         *excelize.File
	styles       map[cellStyle]int
	rowsPerSheet int
	// sheets has, for each sheet in order, what writes its rows.
	sheets []func(*bufio.Writer)
	// stops release the sources of rows.
	stops []func()
}

func newBook(rowsPerSheet int) (*book, error) {
	const textFormat = 49
	fill := func(colour string) excelize.Fill {
		return excelize.Fill{Type: "pattern", Pattern: 1, Color: []string{colour}}
	}
	top := &excelize.Alignment{Vertical: "top"}
	b := &book{file: excelize.NewFile(), styles: map[cellStyle]int{}, rowsPerSheet: rowsPerSheet}
	for name, style := range []*excelize.Style{
		textStyle:    {NumFmt: textFormat, Alignment: top},
		wrappedStyle: {Alignment: &excelize.Alignment{Vertical: "top", WrapText: true}},
		numberStyle:  {NumFmt: 1, Alignment: top},
		timeStyle: {CustomNumFmt: new(`yyyy-mm-dd hh:mm "UTC"`),
			Alignment: &excelize.Alignment{Vertical: "top", Horizontal: "left"}},
		inputStyle:     {NumFmt: textFormat, Fill: fill("FFF8E1")},
		dateInputStyle: {CustomNumFmt: new("yyyy-mm-dd"), Fill: fill("FFF8E1")},
		headerStyle:    {Font: &excelize.Font{Bold: true, Color: "FFFFFF"}, Fill: fill("125E8A")},
	} {
		id, err := b.file.NewStyle(style)
		if err != nil {
			return nil, err
		}
		b.styles[cellStyle(name)] = id
	}
	return b, nil
}

func (b *book) close() {
	for _, stop := range b.stops {
		stop()
	}
	_ = b.file.Close() // it has no temporary files to lose
}

// write writes the workbook, and takes each sheet's rows as it goes.
func (b *book) write(out io.Writer) error {
	layout, err := b.file.WriteToBuffer()
	if err != nil {
		return err
	}
	parts, err := zip.NewReader(bytes.NewReader(layout.Bytes()), int64(layout.Len()))
	if err != nil {
		return err
	}
	packer := zip.NewWriter(out)
	// This compressor is faster than the standard one, which matters for sheets of millions of rows.
	packer.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) {
		return flate.NewWriter(w, flate.DefaultCompression)
	})
	isSheet := map[string]bool{}
	for i := range b.sheets {
		isSheet[sheetPart(i)] = true
	}
	for _, part := range parts.File {
		if isSheet[part.Name] {
			continue
		}
		if err := packer.Copy(part); err != nil {
			return err
		}
	}
	for i, writeRows := range b.sheets {
		if err := fillSheet(packer, parts, sheetPart(i), writeRows); err != nil {
			return err
		}
	}
	return packer.Close()
}

func sheetPart(index int) string { return fmt.Sprintf("xl/worksheets/sheet%d.xml", index+1) }

func fillSheet(packer *zip.Writer, parts fs.FS, name string, writeRows func(*bufio.Writer)) error {
	const endOfRows = "</sheetData>"
	empty, err := fs.ReadFile(parts, name)
	if err != nil {
		return err
	}
	end := bytes.Index(empty, []byte(endOfRows))
	if end < 0 {
		return fmt.Errorf("%s has no place for rows", name)
	}
	part, err := packer.Create(name)
	if err != nil {
		return err
	}
	buffer := bufio.NewWriterSize(part, 256<<10)
	_, _ = buffer.Write(empty[:end]) // errors stay in the buffer until it is flushed
	writeRows(buffer)
	_, _ = buffer.Write(empty[end:])
	return buffer.Flush()
}
