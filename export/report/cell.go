package report

import (
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/xuri/excelize/v2"
)

// cell is text or a number. The zero cell is empty.
type cell struct {
	text     string
	number   float64
	isNumber bool
}

func numberCell(value *int) cell {
	if value == nil {
		return cell{}
	}
	return cell{number: float64(*value), isNumber: true}
}

// timeCell counts days as a spreadsheet does, in UTC.
func timeCell(t *time.Time) cell {
	const daysBefore1970, millisecondsInDay = 25569, 24 * 60 * 60 * 1000
	if t == nil || t.IsZero() {
		return cell{}
	}
	return cell{number: daysBefore1970 + float64(t.UnixMilli())/millisecondsInDay, isNumber: true}
}

// appendTo adds the cell's XML. Text is an inline string, which a spreadsheet never runs or rounds.
func (c cell) appendTo(xml []byte, column byte, row []byte, style int) []byte {
	xml = append(xml, `<c r="`...)
	xml = append(xml, column)
	xml = append(xml, row...)
	xml = append(xml, `" s="`...)
	xml = strconv.AppendInt(xml, int64(style), 10)
	switch {
	case c.isNumber:
		xml = append(xml, `"><v>`...)
		xml = strconv.AppendFloat(xml, c.number, 'f', -1, 64)
		return append(xml, `</v></c>`...)
	case c.text == "":
		return append(xml, `"/>`...)
	case !strings.ContainsFunc(c.text, needsCare) && len(c.text) <= excelize.TotalCellChars:
		xml = append(xml, `" t="inlineStr"><is><t>`...)
		xml = append(xml, c.text...)
	default:
		xml = append(xml, `" t="inlineStr"><is><t xml:space="preserve">`...)
		xml = appendEscaped(xml, c.text)
	}
	return append(xml, `</t></is></c>`...)
}

func needsCare(r rune) bool {
	return r <= ' ' || r >= 0x7f || r == '<' || r == '>' || r == '&' || r == '_'
}

// A spreadsheet reads _x0041_ as A, so text that looks like that has its first underscore written the same way.
var looksEscaped = regexp.MustCompile(`^_x[0-9A-Fa-f]{4}_`)

// appendEscaped cuts the text to what a cell can hold, and replaces the characters that XML cannot.
func appendEscaped(xml []byte, text string) []byte {
	length := 0
	for i, r := range text {
		length += utf16.RuneLen(r)
		switch {
		case length > excelize.TotalCellChars:
			return xml
		case r == '<', r == '>', r == '&', r == '\r', r == '\n', r == '\t':
			xml = append(xml, "&#"+strconv.Itoa(int(r))+";"...)
		case r < ' ', r == 0xfffe, r == 0xffff:
			xml = append(xml, "\ufffd"...)
		case r == '_' && looksEscaped.MatchString(text[i:]):
			xml = append(xml, "_x005F_"...)
		default:
			xml = utf8.AppendRune(xml, r)
		}
	}
	return xml
}
