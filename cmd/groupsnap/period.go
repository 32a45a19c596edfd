package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/export/history"
)

// periodFlags are --from and --to, for a command that also has --at.
type periodFlags struct{ from, to history.Ref }

func (p *periodFlags) bind(cmd *cobra.Command) {
	cmd.Flags().Var(&p.from, "from", "start after this snapshot: a number, a date or a time (default the first)")
	cmd.Flags().Var(&p.to, "to", "end with this snapshot (default latest)")
	cmd.MarkFlagsMutuallyExclusive("at", "from")
	cmd.MarkFlagsMutuallyExclusive("at", "to")
}

func (p *periodFlags) isSet() bool { return p.from.IsSet() || p.to.IsSet() }

// period returns the period that was asked for, or that of the one snapshot at, and says which it is.
func (p *periodFlags) period(ctx context.Context, cmd *cobra.Command, h *history.History, at history.Ref) (period *history.Period, err error) {
	if p.isSet() {
		period, err = h.Period(ctx, p.from, p.to)
	} else {
		period, err = h.PeriodOf(ctx, at)
	}
	if err != nil {
		return nil, err
	}
	if period.Clipped {
		note(cmd, "Nothing is known before the first snapshot, so the period starts there.")
	}
	note(cmd, "From snapshot %d (%s) to snapshot %d (%s).",
		period.From.Number, history.FormatTime(period.From.StartedAt), period.To.Number, history.FormatTime(period.To.StartedAt))
	if !period.To.Complete() {
		note(cmd, "Snapshot %d is incomplete. Changes to what it could not read come with a later one.", period.To.Number)
	}
	return period, nil
}
