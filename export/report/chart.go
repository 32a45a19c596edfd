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
	return []chart{
		r.chart("Groups", false, func(s schema.Snapshot) *int { return s.GroupsRows }),
		r.chart("Memberships", false, func(s schema.Snapshot) *int { return s.MembersRows }),
		r.chart("Changes in each snapshot", true, func(s schema.Snapshot) *int {
			if !r.period.Single && s.Snapshot == r.period.From.Number {
				return new(0) // they are from before the period
			}
			return s.ChangesRows
		}),
	}
}

func (r *Report) chart(title string, bars bool, value func(schema.Snapshot) *int) chart {
	first, last := r.trend[0].StartedAt, r.trend[len(r.trend)-1].StartedAt
	c := chart{Title: title, Bars: bars, First: formatDay(first), Last: formatDay(last), BarWidth: min(14, 0.6*chartWidth/float64(len(r.trend)))}
	var xs []float64
	var values []int
	for _, s := range r.trend {
		if v := value(s.Summary()); v != nil {
			share := float64(s.StartedAt.Sub(first)) / float64(max(1, last.Sub(first)))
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
