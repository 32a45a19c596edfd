package report

import (
	"github.com/groupsnap/groupsnap/export/internal/style"

	"github.com/groupsnap/groupsnap/schema"
)

func (r *Report) charts() []style.Chart {
	if r.scope != nil {
		return nil // a snapshot's counts are those of all groups
	}
	summaries := make([]schema.Snapshot, len(r.trend))
	for i, s := range r.trend {
		summaries[i] = s.Summary()
	}
	return []style.Chart{
		chartOf(summaries, "Groups", false, func(s schema.Snapshot) *int { return s.GroupsRows }),
		chartOf(summaries, "Memberships", false, func(s schema.Snapshot) *int { return s.MembersRows }),
		chartOf(summaries, "Changes in each snapshot", true, func(s schema.Snapshot) *int {
			if !r.period.Single && s.Snapshot == r.period.From.Number {
				return new(0) // they are from before the period
			}
			return s.ChangesRows
		}),
	}
}

func chartOf(trend []schema.Snapshot, title string, bars bool, value func(schema.Snapshot) *int) style.Chart {
	points := make([]style.Point, len(trend))
	for i, s := range trend {
		points[i] = style.Point{At: s.SnapshotTime, Value: value(s)}
	}
	return style.NewChart(title, bars, points)
}
