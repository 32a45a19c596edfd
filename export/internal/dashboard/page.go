package dashboard

import (
	_ "embed"
	"html/template"
	"io"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/style"
	"github.com/groupsnap/groupsnap/export/internal/warehouse"
)

var (
	//go:embed page.html
	pageHTML string
	//go:embed page.css
	ownCSS string
)

type page struct {
	Dataset    string
	Snapshot   *archive.Snapshot
	NextDue    *time.Time
	ReportLink string // empty if there is no report of this snapshot
	Headline   []figure
	Sections   []section
	Head       style.Head
}

type figure struct{ Label, Value, Remark string }

func newPage(dataset string, s *archive.Snapshot, answers map[string]*answer) *page {
	return &page{
		Dataset: dataset, Snapshot: s, NextDue: nextDue(answers["runs"].rows),
		Headline: headline(s, answers), Sections: sections(s, answers),
		Head: style.NewHead("Groups dashboard · "+dataset, ownCSS, ""),
	}
}

func (p *page) write(out io.Writer) error {
	layout, err := style.Parse(pageHTML, template.FuncMap{"time": history.FormatTime})
	if err != nil {
		return err
	}
	return layout.Execute(out, p)
}

func headline(s *archive.Snapshot, answers map[string]*answer) []figure {
	const unknown = "–"
	latest := func(column string) string {
		days := answers["size"].rows
		if len(days) == 0 || days[len(days)-1][column] == "" {
			return unknown
		}
		return style.Number(count(days[len(days)-1], column))
	}
	total := func(panel, column string) string {
		if answers[panel].err != nil {
			return unknown
		}
		return style.Number(sum(answers[panel].rows, column))
	}
	firstDay := daysOfChanges(s.StartedAt, answers["size"].rows)[0]
	return []figure{
		{Label: "Groups", Value: latest("group_count")},
		{Label: "Memberships", Value: latest("membership_count"), Remark: "direct ones"},
		{Label: "Outsiders", Value: latest("external_count"), Remark: "their direct memberships"},
		{Label: "Open findings", Value: total("findings", "finding_count"), Remark: "not excepted"},
		{Label: "Changes", Value: total("changes_by_day", "change_count"), Remark: "since " + style.Day(firstDay)},
	}
}

// nextDue is known only if the last ten runs have three or more of Scheduler's slots, evenly spaced.
func nextDue(newestFirst []warehouse.Row) *time.Time {
	var slots []time.Time
	for _, run := range newestFirst[:min(10, len(newestFirst))] {
		if run["scheduled_for"] != "" {
			slots = append(slots, instant(run, "scheduled_for"))
		}
	}
	if len(slots) < 3 {
		return nil
	}
	interval := slots[0].Sub(slots[1])
	for i := range slots[1:] {
		if slots[i].Sub(slots[i+1]) != interval {
			return nil
		}
	}
	return new(slots[0].Add(interval))
}
