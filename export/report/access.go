package report

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
)

// accessList is who had access in the report's period. For one snapshot, that is the whole record up to it.
type accessList struct {
	rows  []history.Access
	span  history.Span // with both ends set
	first time.Time    // of the first snapshot with members
	gaps  []string
}

// gatherAccess returns nil if members were not collected by the period's end.
func gatherAccess(ctx context.Context, h *history.History, period *history.Period) (*accessList, error) {
	if _, collected := period.To.Parts[archive.Members]; !collected {
		return nil, nil
	}
	span := history.Span{From: period.From.StartedAt, To: period.To.StartedAt.Add(time.Nanosecond)}
	if period.During != nil {
		span = *period.During
	} else if period.Single {
		span.From = time.Time{}
	}
	answer, err := h.Access(ctx, history.Query{During: span})
	if err != nil {
		return nil, err
	}
	list := &accessList{rows: slices.Collect(answer.Rows), span: span, first: answer.First, gaps: answer.Gaps}
	if span.From.Before(answer.Begins) {
		if list.span.From = answer.Begins; !span.From.IsZero() {
			list.gaps = append(list.gaps, "Nothing is known before "+history.FormatTime(answer.Begins)+".")
		}
	}
	if span.To.IsZero() || span.To.After(time.Now()) && answer.Last.After(list.span.From) {
		list.span.To = answer.Last.Add(time.Nanosecond)
	}
	if !list.span.To.After(list.span.From) {
		list.span.To = list.span.From.Add(time.Nanosecond)
	}
	return list, nil
}

// zone is that of the period as it was asked for.
func (r *Report) zone() *time.Location {
	if during := r.period.During; during != nil {
		return cmp.Or(during.From, during.To).Location()
	}
	return time.UTC
}
