package roster

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func textSheet(content *io.SectionReader, code encoding.Encoding) sheet {
	var s sheet
	for _, delimiter := range []string{",", ";", "\t", "|"} {
		s.splits = append(s.splits, func(yield func(row, error) bool) {
			lines := bufio.NewScanner(code.NewDecoder().Reader(io.NewSectionReader(content, 0, content.Size())))
			lines.Buffer(make([]byte, 64<<10), maxLineBytes)
			lines.Split(new(lineEnds).split)
			reader := &csvReader{lines: lines, delimiter: delimiter}
			reader.rows(yield)
		})
	}
	return s
}

// encodingOf tells the wide encodings by a file's first bytes. All others pass as they are.
func encodingOf(start []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(start, []byte(mark)) }
	isWide := bytes.Count(start, []byte{0}) > len(start)/4
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case isWide && bytes.IndexByte(start, 0)%2 == 1:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case isWide:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return encoding.Nop
}

// lineEnds splits at LF, CR, CRLF, and the CRCRLF of a file that was converted twice.
type lineEnds struct {
	searched int // so that a long line is not searched again with each read
}

func (l *lineEnds) split(data []byte, atEOF bool) (int, []byte, error) {
	found := bytes.IndexAny(data[l.searched:], "\r\n")
	end := len(data)
	if found >= 0 {
		end = l.searched + found
	}
	rest := data[end:]
	if len(data) == 0 || !atEOF && len(rest) < len("\r\r\n") {
		l.searched = end
		return 0, nil, nil
	}
	l.searched = 0
	for _, ending := range []string{"\r\r\n", "\r\n", "\r", "\n"} {
		if bytes.HasPrefix(rest, []byte(ending)) {
			return end + len(ending), data[:end], nil
		}
	}
	return end, bytes.TrimRight(data, "\x00\x1a"), nil
}

// nextLine returns UTF-8. Bytes of an unknown code page become U+FFFD: addresses
// are ASCII in all of them, and a cell that matters is refused if it has one.
func nextLine(lines *bufio.Scanner) (string, error) {
	switch {
	case lines.Scan():
		return strings.ReplaceAll(strings.ToValidUTF8(lines.Text(), string(utf8.RuneError)), "\ufeff", ""), nil
	case errors.Is(lines.Err(), bufio.ErrTooLong):
		return "", errLongLine
	case lines.Err() != nil:
		return "", lines.Err()
	}
	return "", io.EOF
}
