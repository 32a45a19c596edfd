package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/schema"
)

// The charts are drawn in a box of this size, which the page stretches.
const chartWidth, chartHeight = 300.0, 80.0

type chart struct {
	Title, High, Low string
	First, Last      string
	Line             string // an SVG path; for bars, one stroke each
	Bars             bool
	BarWidth         float64
}

func (r *Report) charts() []chart {
	summaries := make([]schema.Snapshot, len(r.trend))
	for i, s := range r.trend {
		summaries[i] = s.Summary()
	}
	return []chart{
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

func chartOf(trend []schema.Snapshot, title string, bars bool, value func(schema.Snapshot) *int) chart {
	first, last := trend[0].SnapshotTime, trend[len(trend)-1].SnapshotTime
	c := chart{Title: title, Bars: bars, First: formatDay(first),
		Last: formatDay(last), BarWidth: min(14, 0.6*chartWidth/float64(len(trend)))}
	var xs []float64
	var values []int
	for _, s := range trend {
		if v := value(s); v != nil {
			share := float64(s.SnapshotTime.Sub(first)) / float64(max(1, last.Sub(first)))
			xs, values = append(xs, 8+share*(chartWidth-16)), append(values, *v)
		}
	}
	if len(values) == 0 {
		return c
	}
	low, high := slices.Min(values), slices.Max(values)
	if bars {
		low = 0
	} else {
		low, high = max(0, low-1), high+1
	}
	high = max(high, low+1)
	var path strings.Builder
	for i, v := range values {
		y := chartHeight - chartHeight*float64(v-low)/float64(high-low)
		switch {
		case bars:
			fmt.Fprintf(&path, "M%.1f %.0fV%.1f", xs[i], chartHeight, y)
		case i == 0:
			fmt.Fprintf(&path, "M%.1f %.1fh0", xs[i], y)
		default:
			fmt.Fprintf(&path, "L%.1f %.1f", xs[i], y)
		}
	}
	c.Line, c.Low, c.High = path.String(), number(low), number(high)
	return c
}
