// Package style holds what the report and the dashboard share: the style sheet and the charts.
package style

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// CSS is the style sheet.
//
//go:embed page.css
var CSS string

//go:embed chart.html
var chartHTML string

// Parse parses a page's template, which can draw a Chart with {{template "chart" .}}.
func Parse(page string, funcs template.FuncMap) (*template.Template, error) {
	return template.New("page").Funcs(funcs).Parse(chartHTML + page)
}

// HashSource names an inline style or script in a Content-Security-Policy.
func HashSource(content string) string {
	sum := sha256.Sum256([]byte(content))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// Number writes a count with separators.
func Number(n int) string { return message.NewPrinter(language.English).Sprint(n) }

// Day writes a day in UTC.
func Day(t time.Time) string { return t.UTC().Format("2 Jan 2006") }
