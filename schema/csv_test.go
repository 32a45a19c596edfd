package schema

import (
	"errors"
	"strings"
	"testing"
	"time"
)

func TestCSVCells(t *testing.T) {
	type row struct {
		Text  string     `json:"text"`
		List  []string   `json:"list"`
		Count *int       `json:"count"`
		At    *time.Time `json:"at"`
	}
	at := time.Date(2026, 3, 31, 14, 0, 0, 5000, time.FixedZone("", 7200))
	for want, r := range map[string]row{
		",,,":                                  {},
		"a,b c,-1,2026-03-31T12:00:00.000005Z": {"a", []string{"b", "c"}, new(-1), &at},
		"'=1+1,'+x@example.com,,":              {Text: "=1+1", List: []string{"+x@example.com"}},
		"'-2,,,":                               {Text: "-2"},
		"'@SUM(A1),,,":                         {Text: "@SUM(A1)"},
		"'  =1,,,":                             {Text: "  =1"},
		"'＝1,,,":                               {Text: "＝1"},
		"\"'\tx\",,,":                          {Text: "\tx"},
		`"a;=1",,,`:                            {Text: "a;=1"},
		"\"a\rb\nc\r\n\"\"d\"\"\",,,":          {Text: "a\rb\nc\r\n\"d\""},
		"\ufffd\ufffd[2Jשלום🧗,,,":              {Text: "\x00\x1b[2Jשלום🧗"},
	} {
		var out strings.Builder
		w, err := NewCSVWriter[row](&out)
		if err = errors.Join(err, w.Write(&r)); err != nil || out.String() != "text,list,count,at\r\n"+want+"\r\n" {
			t.Errorf("%+v gave %q, %v; want %q", r, out.String(), err, want)
		}
	}
}
