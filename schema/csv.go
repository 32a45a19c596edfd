package schema

import (
	"io"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// CSVWriter writes structs as RFC 4180 CSV that is safe to open in a spreadsheet.
// It does not use encoding/csv, which rewrites line breaks inside a cell.
type CSVWriter[T any] struct {
	out     io.Writer
	columns []Column
	line    []byte
}

// NewCSVWriter writes the header of T. Each row is one Write to out, so buffer it.
func NewCSVWriter[T any](out io.Writer) (*CSVWriter[T], error) {
	w := &CSVWriter[T]{out: out, columns: columnsOf[T]()}
	names := make([]string, len(w.columns))
	for i, column := range w.columns {
		names[i] = column.Name
	}
	_, err := io.WriteString(out, strings.Join(names, ",")+"\r\n")
	return w, err
}

// Write writes one row. Lists are joined by spaces, and null is an empty cell.
func (w *CSVWriter[T]) Write(row *T) error {
	record := reflect.ValueOf(row).Elem()
	line := w.line[:0]
	for i := range w.columns {
		if i > 0 {
			line = append(line, ',')
		}
		line = appendCell(line, record.FieldByIndex(w.columns[i].index))
	}
	line = append(line, '\r', '\n')
	w.line = line
	_, err := w.out.Write(w.line)
	return err
}

func appendCell(line []byte, value reflect.Value) []byte {
	value = reflect.Indirect(value)
	switch value.Kind() {
	case reflect.String:
		return appendText(line, value.String())
	case reflect.Int:
		return strconv.AppendInt(line, value.Int(), 10)
	case reflect.Bool:
		return strconv.AppendBool(line, value.Bool())
	case reflect.Slice:
		list, _ := reflect.TypeAssert[[]string](value)
		return appendText(line, strings.Join(list, " "))
	case reflect.Struct:
		at, _ := reflect.TypeAssert[*time.Time](value.Addr())
		return at.UTC().AppendFormat(line, time.RFC3339Nano)
	default:
		return line
	}
}

func appendText(line []byte, text string) []byte {
	if isPlain(text) {
		return append(line, text...)
	}
	text = strings.Map(replaceControl, text)
	if startsFormula(text) {
		text = "'" + text
	}
	// Semicolons and tabs are quoted too: some locales split cells on them.
	if strings.ContainsAny(text, "\",;\t\r\n") {
		text = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return append(line, text...)
}

// isPlain is the fast path for ids, addresses and Google's constants.
func isPlain(text string) bool {
	for i := range len(text) {
		if c := text[i]; c < '-' || c == ';' || c > '~' {
			return false
		}
	}
	return !startsFormula(text)
}

func replaceControl(r rune) rune {
	if unicode.IsControl(r) && r != '\t' && r != '\r' && r != '\n' {
		return utf8.RuneError
	}
	return r
}

func startsFormula(text string) bool {
	if text != "" && (text[0] == '\t' || text[0] == '\r') {
		return true
	}
	first, _ := utf8.DecodeRuneInString(strings.TrimLeftFunc(text, unicode.IsSpace))
	switch first {
	case '=', '+', '-', '@', '＝', '＋', '－', '＠':
		return true
	}
	return false
}
