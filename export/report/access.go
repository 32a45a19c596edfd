package report

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"sync"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
)

// accessList is who had access in the report's period. For one snapshot, that is the whole record up to it.
// Nesting can make the rows many times the memberships, so they are worked out as they are written.
type accessList struct {
	rows     iter.Seq[history.Access]
	bars     iter.Seq[history.Access] // the same with large groups folded, for the page
	holders  iter.Seq[history.Access] // of grants, folded likewise; nil if none are known
	span     history.Span             // with both ends set
	first    time.Time                // of the first snapshot with members
	gaps     []string
	roleGaps []string

	taking sync.Mutex // the history works out one set of rows at a time
}

// gatherAccess returns nil if members were not collected by the period's end.
func (r *Report) gatherAccess(ctx context.Context, h *history.History) (*accessList, error) {
	period := r.period
	if _, collected := period.To.Parts[archive.Members]; !collected {
		return nil, nil
	}
	span := history.Span{From: period.From.StartedAt, To: period.To.StartedAt.Add(time.Nanosecond)}
	if period.During != nil {
		span = *period.During
	} else if period.Single {
		span.From = time.Time{}
	}
	query := history.Query{During: span, Scope: r.scope}
	answer, err := h.Access(ctx, query)
	if err != nil {
		return nil, err
	}
	list := &accessList{rows: answer.Rows, span: span, first: answer.First, gaps: answer.Gaps}
	list.closeSpan(answer)

	query.FoldLarge = true
	folded, err := h.Access(ctx, query)
	if err != nil {
		return nil, err
	}
	list.bars = folded.Rows

	query.Role = "*"
	holders, err := h.Access(ctx, query)
	switch {
	case errors.Is(err, history.ErrNoGrants):
	case err != nil:
		return nil, err
	case !holders.NeverNamed:
		list.holders = holders.Rows
		list.roleGaps = holders.Gaps
	}
	return list, nil
}

// closeSpan gives the span the record's own ends where it reaches past them.
func (list *accessList) closeSpan(answer *history.Answer) {
	asked := list.span
	if asked.From.Before(answer.Begins) {
		list.span.From = answer.Begins
		if !asked.From.IsZero() {
			list.gaps = append(list.gaps, "Nothing is known before "+history.FormatTime(answer.Begins)+".")
		}
	}
	if asked.To.IsZero() || asked.To.After(time.Now()) && answer.Last.After(list.span.From) {
		list.span.To = answer.Last.Add(time.Nanosecond)
	}
	if !list.span.To.After(list.span.From) {
		list.span.To = list.span.From.Add(time.Nanosecond)
	}
}

// zone is that of the period as it was asked for.
func (r *Report) zone() *time.Location {
	if during := r.period.During; during != nil {
		return cmp.Or(during.From, during.To).Location()
	}
	return time.UTC
}
