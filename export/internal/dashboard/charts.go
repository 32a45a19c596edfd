package dashboard

import (
	"fmt"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/style"
	"github.com/groupsnap/groupsnap/export/internal/warehouse"
	"github.com/groupsnap/groupsnap/schema"
)

func (p *panel) drawLine(title, column string) {
	if len(p.rows) < 2 {
		return
	}
	points := make([]style.Point, len(p.rows))
	for i, row := range p.rows {
		points[i].At = instant(row, "day")
		if row[column] != "" {
			points[i].Value = new(count(row, column))
		}
	}
	p.Charts = append(p.Charts, style.NewChart(title, false, points))
}

// daysOfChanges lists the last 90 days, without those before the record began. sizes has a row for each day of it.
func daysOfChanges(last time.Time, sizes []warehouse.Row) (days []time.Time) {
	for ago := recentDays - 1; ago >= 0; ago-- {
		day := last.UTC().AddDate(0, 0, -ago)
		if ago == 0 || len(sizes) == 0 || !day.Before(instant(sizes[0], "day")) {
			days = append(days, day)
		}
	}
	return days
}

// drawKinds draws bars for each kind that has changes, all over the same days.
func (p *panel) drawKinds(days []time.Time) {
	byKind := map[schema.ChangeKind][]warehouse.Row{}
	for _, row := range p.rows {
		kind := schema.ChangeKind(row["kind"])
		byKind[kind] = append(byKind[kind], row)
	}
	for _, kind := range schema.ChangeKinds() {
		rows := byKind[kind]
		if len(rows) == 0 {
			continue
		}
		byDay := map[string]*int{}
		for _, row := range rows {
			byDay[row["day"]] = new(count(row, "change_count"))
		}
		points := make([]style.Point, len(days))
		for i, day := range days {
			points[i] = style.Point{At: day, Value: byDay[day.Format(time.DateOnly)]}
		}
		title := fmt.Sprintf("%s: %s", inWords(string(kind)), style.Number(sum(rows, "change_count")))
		p.Charts = append(p.Charts, style.NewChart(title, true, points))
	}
}
