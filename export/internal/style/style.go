// Package style holds what the report and the dashboard share: the page's head, the style sheet and the charts.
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

var (
	//go:embed page.css
	sharedCSS string
	//go:embed head.html
	headHTML string
	//go:embed chart.html
	chartHTML string
)

// Parse parses a page's template. That can use the templates "head" for a Head, "chart" for a Chart, and "headline"
// for figures that have a Label, a Value and a Remark.
func Parse(page string, funcs template.FuncMap) (*template.Template, error) {
	return template.New("page").Funcs(funcs).Parse(headHTML + chartHTML + page)
}

// Head is a page's head element.
type Head struct {
	Title          string
	SecurityPolicy string
	Style          template.CSS
}

// NewHead takes the page's own style sheet and its one inline script, of which either may be empty. Its policy allows
// those alone: should any stored text get through as markup, it still could not run or load anything.
func NewHead(title, ownCSS, script string) Head {
	css := sharedCSS + ownCSS
	policy := "default-src 'none'; img-src data:; style-src " + hashSource(css)
	if script != "" {
		policy += "; script-src " + hashSource(script)
	}
	return Head{Title: title, SecurityPolicy: policy, Style: template.CSS(css)} //nolint:gosec // our own files
}

func hashSource(content string) string {
	sum := sha256.Sum256([]byte(content))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// Number writes a count with separators.
func Number(n int) string { return message.NewPrinter(language.English).Sprint(n) }

// Day writes a day in UTC.
func Day(t time.Time) string { return t.UTC().Format("2 Jan 2006") }
