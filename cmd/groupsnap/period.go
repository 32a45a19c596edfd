package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
)

// periodFlags are --from, --to and --during, for a command that also has --at.
type periodFlags struct {
	from, to history.Ref
	clock    *clockFlags
}

func (p *periodFlags) bind(cmd *cobra.Command) {
	cmd.Flags().Var(&p.from, "from", "start after this snapshot: a number, a date or a time (default the first)")
	cmd.Flags().Var(&p.to, "to", "end with this snapshot (default latest)")
	p.clock = bindClock(cmd)
	cmd.MarkFlagsMutuallyExclusive("at", "from", "during")
	cmd.MarkFlagsMutuallyExclusive("at", "to", "during")
}

func (p *periodFlags) isSet() bool { return p.from.IsSet() || p.to.IsSet() || p.clock.isSet() }

// period returns the period that was asked for, or that of the one snapshot at, and says which it is.
func (p *periodFlags) period(
	ctx context.Context, cmd *cobra.Command, h *history.History, at history.Ref,
) (*history.Period, error) {
	span, _, err := p.clock.parse()
	if err != nil {
		return nil, err
	}
	if p.clock.isSet() {
		return periodByClock(ctx, cmd, h, span, p.clock.during)
	}
	var period *history.Period
	end := at
	during := at.String()
	if p.isSet() {
		period, err = h.Period(ctx, p.from, p.to)
		end = p.to
	} else {
		period, err = h.PeriodOf(ctx, at)
	}
	if err != nil {
		return nil, suggestAccess(ctx, cmd, h, end, err)
	}
	if period.Clipped {
		note(cmd, "No changes are recorded before the first snapshot, so the period starts there.")
	}
	note(cmd, "From snapshot %d (%s) to snapshot %d (%s).", period.From.Number, history.FormatTime(period.From.StartedAt),
		period.To.Number, history.FormatTime(period.To.StartedAt))
	if !period.To.Complete() {
		note(cmd, "Snapshot %d is incomplete. Changes to what it could not read come with a later one.", period.To.Number)
	}
	if p.isSet() {
		during = clockTime(p.from, period.From) + ".." + clockTime(p.to, period.To)
	}
	for _, edge := range []struct {
		snapshot *archive.Snapshot
		ref      history.Ref
		fate     string
	}{{period.From, p.from, "which are counted in"}, {period.To, end, "which are left out"}} {
		knows, err := h.KnowsOfLater(ctx, edge.snapshot, edge.ref, subjectOf(cmd))
		if err != nil {
			return nil, err
		}
		if knows {
			note(cmd, "The record knows of changes between snapshot %d and the end of %s, %s. "+
				"To go by the clock, use --during, or: %s",
				edge.snapshot.Number, &edge.ref, edge.fate, accessCommand(cmd, during))
		}
	}
	return period, nil
}

// clockTime gives one side of --during for a reference to a snapshot.
func clockTime(ref history.Ref, s *archive.Snapshot) string {
	if text := ref.String(); len(text) >= len("2026-03-31") || text == "" {
		return text
	}
	return s.StartedAt.UTC().Format("2006-01-02T15:04")
}

func periodByClock(
	ctx context.Context, cmd *cobra.Command, h *history.History, span history.Span, typed string,
) (*history.Period, error) {
	period, err := h.During(ctx, span)
	if err != nil {
		return nil, err
	}
	note(cmd, "During %s.", span)
	if period.Clipped {
		note(cmd, "No changes are recorded before the first snapshot, taken %s. For who had access before: %s",
			history.FormatTime(period.From.StartedAt), accessCommand(cmd, typed))
	}
	latest, err := h.At(ctx, history.Ref{})
	if err == nil && span.To.After(latest.StartedAt) {
		note(cmd, "Nothing is recorded after the last snapshot, taken %s.", history.FormatTime(latest.StartedAt))
	}
	return period, err
}
