package style

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// The charts are drawn in a box of this size, which the page stretches.
const (
	chartWidth  = 300.0
	chartHeight = 80.0
)

// Point is a count at a time. Value is nil where it is not known.
type Point struct {
	At    time.Time
	Value *int
}

// Chart is a line, or bars, through time.
type Chart struct {
	Title, High, Low string
	First, Last      string
	Line             string // an SVG path; for bars, one stroke each
	Bars             bool
	BarWidth         float64
}

// NewChart draws at least one point, oldest first.
func NewChart(title string, bars bool, points []Point) Chart {
	first := points[0].At
	last := points[len(points)-1].At
	c := Chart{
		Title: title, Bars: bars, First: Day(first), Last: Day(last),
		BarWidth: min(14, 0.6*chartWidth/float64(len(points))),
	}
	var xs []float64
	var values []int
	for _, p := range points {
		if p.Value != nil {
			share := float64(p.At.Sub(first)) / float64(max(1, last.Sub(first)))
			xs = append(xs, 8+share*(chartWidth-16))
			values = append(values, *p.Value)
		}
	}
	if len(values) == 0 {
		return c
	}
	low := 0
	high := max(1, slices.Max(values))
	if !bars {
		low = max(0, slices.Min(values)-1)
		high = slices.Max(values) + 1
	}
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
	c.Line = path.String()
	c.Low = Number(low)
	c.High = Number(high)
	return c
}
