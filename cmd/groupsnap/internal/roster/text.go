package roster

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/groupsnap/groupsnap/export/history"
)

var spaceAfterQuote = regexp.MustCompile(`" +([,;|\t\n]|$)`)

// readText tries each delimiter until one gives a header.
func readText[T table](content []byte, newTable func(is1904 bool) T) (t T, err error) {
	text := strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(decode(content))
	text = strings.TrimRight(text, "\x00\x1a")
	if strings.Contains(text, `" `) {
		text = spaceAfterQuote.ReplaceAllString(text, `"$1`)
	}
	if strings.TrimSpace(text) == "" {
		return t, errors.New("the file is empty")
	}
	for _, delimiter := range ",;\t|" {
		t = newTable(false)
		if err = readDelimited(t, text, delimiter, false); errors.Is(err, csv.ErrBareQuote) {
			t = newTable(false)
			err = readDelimited(t, text, delimiter, true)
		}
		if !errors.Is(err, errNoHeader) {
			break
		}
	}
	return t, err
}

func readDelimited(t table, text string, delimiter rune, allowBareQuotes bool) error {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord = delimiter, -1
	reader.LazyQuotes, reader.TrimLeadingSpace = allowBareQuotes, delimiter != '\t'
	for {
		cells, err := reader.Read()
		broken, isBroken := errors.AsType[*csv.ParseError](err)
		switch {
		case errors.Is(err, io.EOF):
			return endOf(t)
		case isBroken && t.progress().names == nil:
			cells = nil // a title, or the wrong delimiter
		case isBroken:
			return fmt.Errorf("line %d: %w. Close or double the quote, or save the file again from a spreadsheet",
				broken.StartLine, broken.Err)
		case err != nil:
			return err
		}
		at := history.Place{}
		if len(cells) > 0 {
			at.Line, _ = reader.FieldPos(0)
		}
		if err := addLine(t, at, cells); err != nil {
			return err
		}
	}
}

// decode returns UTF-8. Bytes of an unknown code page become U+FFFD: addresses
// are ASCII in all of them, and a cell that matters is refused if it has one.
func decode(content []byte) string {
	starts := func(mark string) bool { return bytes.HasPrefix(content, []byte(mark)) }
	head := content[:min(len(content), 400)]
	var wide encoding.Encoding
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		wide = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"):
		wide = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.Count(head, []byte{0}) > len(head)/4 && bytes.IndexByte(head, 0)%2 == 1:
		wide = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case bytes.Count(head, []byte{0}) > len(head)/4:
		wide = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	if wide != nil {
		content, _ = wide.NewDecoder().Bytes(content) // it replaces what it cannot read
	}
	return strings.ReplaceAll(strings.ToValidUTF8(string(content), string(utf8.RuneError)), "\ufeff", "")
}
