package report

import (
	"bufio"
	_ "embed"
	"html/template"
	"io"

	"github.com/groupsnap/groupsnap/export/internal/style"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
)

var (
	//go:embed page/page.html
	pageHTML string
	//go:embed page/common.js
	commonJS string
	//go:embed page/timeline.js
	timelineJS string
	//go:embed page/page.js
	sectionsJS string

	pageJS = commonJS + timelineJS + sectionsJS
)

type page struct {
	Tenant, Covers string
	IsPart         bool // the report is for some groups, and leaves out the counts of all
	Headline       []fact
	Charts         []style.Chart
	Evidence       []fact
	MissedRuns     []string
	RunsDoubt      string
	Unread         []string
	Accepted       bool // every problem is
	VerifyCommand  string
	Snapshot       *archive.Snapshot
	Trend          []*archive.Snapshot
	Data           pageData

	Head   style.Head
	Script template.JS
}

// WriteHTML writes the report as one page that needs no network.
func WriteHTML(out io.Writer, r *Report) error {
	layout, err := style.Parse(pageHTML, template.FuncMap{
		"time": history.FormatTime, "number": number, "completeness": completeness,
	})
	if err != nil {
		return err
	}
	// The template writes each cell by itself.
	buffer := bufio.NewWriterSize(out, 64<<10)
	err = layout.Execute(buffer, page{
		Tenant: r.tenant(), Covers: r.covers(), Headline: r.headline(), Charts: r.charts(),
		Evidence: r.evidence(), MissedRuns: r.runs.missed(), Unread: r.unread(), VerifyCommand: r.verifyCommand(),
		Snapshot: r.period.To, Trend: r.trend, Accepted: r.problemsAccepted(), Data: r.pageData(),
		RunsDoubt: r.runs.doubt(), IsPart: r.scope != nil,
		Head:   style.NewHead("Groups of "+r.tenant()+" · "+r.covers(), "", pageJS),
		Script: template.JS(pageJS), //nolint:gosec // our own file
	})
	if err != nil {
		return err
	}
	return buffer.Flush()
}
