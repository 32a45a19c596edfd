package roster

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// escapedRune is how a workbook writes a character that XML cannot hold, such as _x000D_.
var escapedRune = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

func (w *workbook) readShared(name string) error {
	if w.files[name] == nil {
		return nil
	}
	x, err := w.open(name)
	if err != nil {
		return err
	}
	defer x.Close()
	for {
		_, err := x.next("si", "sst")
		if errors.Is(err, errEnd) {
			return nil
		}
		if err != nil {
			return err
		}
		text, err := x.text("si")
		if err != nil {
			return err
		}
		w.shared = append(w.shared, text)
	}
}

func (w *workbook) rowsOf(sheetName, fileName string) rows {
	return func(yield func(row, error) bool) {
		x, err := w.open(fileName)
		if err != nil {
			yield(row{}, asDamage(err))
			return
		}
		defer x.Close()
		for line := 0; ; {
			var r row
			r.Sheet = sheetName
			r.Line = line + 1
			err := w.readRow(x, &r)
			line = r.Line
			switch {
			case errors.Is(err, errEnd):
				return
			case err != nil:
				yield(r, fmt.Errorf("%s: %w", r.Place, asDamage(err)))
				return
			case len(r.cells) > 0 && !yield(r, nil):
				return
			}
		}
	}
}

func (w *workbook) readRow(x *xmlFile, r *row) error {
	start, err := x.next("row", "sheetData", "worksheet", "chartsheet", "dialogsheet")
	if err != nil {
		return err
	}
	if line, err := strconv.Atoi(attribute(start, "r")); err == nil && line > 0 {
		r.Line = line
	}
	size := 0
	for column := 1; ; column++ {
		start, err := x.next("c", "row")
		if errors.Is(err, errEnd) {
			slices.SortStableFunc(r.cells, func(a, b cell) int { return a.column - b.column })
			return nil
		} else if err != nil {
			return err
		}
		if name := attribute(start, "r"); name != "" {
			column, err = excelize.ColumnNameToNumber(strings.TrimRight(name, "0123456789"))
		}
		if err != nil || column > maxColumns || len(r.cells) == maxColumns {
			return errWideRow
		}
		text, err := w.readCell(x, attribute(start, "t"))
		if err != nil {
			return err
		}
		size += len(text)
		if size > maxLineBytes {
			return errLongLine
		}
		r.add(column-1, text)
	}
}

func (w *workbook) readCell(x *xmlFile, kind string) (string, error) {
	text, err := x.text("c")
	switch {
	case err != nil || text == "":
		return "", err
	case kind == "b":
		return strconv.FormatBool(text == "1"), nil
	case kind != "s":
		return text, nil
	}
	i, err := strconv.Atoi(strings.TrimSpace(text))
	if err != nil || i < 0 || i >= len(w.shared) {
		return "", errors.New("a cell refers to a text that is not there")
	}
	return w.shared[i], nil
}

var errEnd = errors.New("no more elements")

// next finds the next element of a name, or gives errEnd where a parent ends.
func (x *xmlFile) next(name string, parents ...string) (xml.StartElement, error) {
	x.itemBytes = 0
	for {
		token, err := x.token()
		if err != nil {
			return xml.StartElement{}, err
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == name {
			return start, nil
		}
		if end, ok := token.(xml.EndElement); ok && slices.Contains(parents, end.Name.Local) {
			return xml.StartElement{}, errEnd
		}
	}
}

func (x *xmlFile) token() (xml.Token, error) {
	token, err := x.xml.RawToken()
	if errors.Is(err, io.EOF) {
		return nil, io.ErrUnexpectedEOF
	}
	return token, err
}

// text joins the values up to the end of an element, without formulas and guides to pronunciation.
func (x *xmlFile) text(element string) (string, error) {
	var text strings.Builder
	var isValue, isGuide bool
	for {
		token, err := x.token()
		switch token := token.(type) {
		case nil:
			return "", err
		case xml.StartElement:
			isValue = token.Name.Local == "v" || token.Name.Local == "t"
			isGuide = isGuide || token.Name.Local == "rPh"
		case xml.CharData:
			if isValue && !isGuide {
				text.Write(token)
			}
		case xml.EndElement:
			if token.Name.Local == element {
				return unescape(text.String()), nil
			}
			isValue = false
			isGuide = isGuide && token.Name.Local != "rPh"
		}
	}
}

func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escapedRune.ReplaceAllStringFunc(text, func(escape string) string {
		character, _ := strconv.Unquote(`"\u` + escape[2:6] + `"`)
		return character
	})
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}
