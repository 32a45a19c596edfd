package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/roster"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/internal/stream"
)

func newLeavers() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "leavers [FILE]",
		Short: "Test whether people who left lost their groups in time",
		Long: `Gives a row for each leaver and each group that they were directly in: on_time,
late, still_member, or unknown if the record cannot decide.

FILE is an HR export, as CSV or .xlsx, with columns such as "Work Email" and
"Termination Date". A date with no time means the end of that day. Without a
file, the leavers are the accounts that are suspended, archived or deleted.

Someone who is terminated with no date is unknown. A status of active, a later
rehire date or a later open row means that the person is back. --column names
the columns of any other file. Rows, columns and sheets that were not used are
named on stderr.

Exits 4 if a row is late or still_member, or unknown with --fail-on unknown.`,
		Example: `  groupsnap leavers hr-export.xlsx --within 24h --during 2026-Q1
  groupsnap leavers austritte.csv --column left=Austritt --fail-on unknown
  groupsnap leavers --within 3d`,
		Args: cobra.MaximumNArgs(1),
	}
	query := history.LeaverQuery{Within: 24 * time.Hour}
	cmd.Flags().Func("within", "the `time` allowed after leaving, such as 4h or 3d (default 24h)",
		func(text string) (err error) {
			query.Within, err = parseAllowance(text)
			return err
		})
	failing := []history.Outcome{history.Late, history.StillMember}
	cmd.Flags().Func("fail-on", "also exit 4 for this `result`: unknown", func(text string) error {
		if !strings.EqualFold(text, string(history.Unknown)) {
			return errors.New("give unknown: late and still_member always exit 4")
		}
		failing = append(failing, history.Unknown)
		return nil
	})
	complete(cmd, "fail-on", history.Unknown)
	options := roster.Options{Columns: roster.LeaverColumns()}
	cmd.Flags().Var(&options.Columns, "column",
		"the title of the file's member (work address) or left (leaving date) column; repeatable")
	cmd.Flags().Var(&options.Order, "date-order", "how to read a date such as 03/04/2026: day-first or month-first")
	complete(cmd, "date-order", roster.DayFirst, roster.MonthFirst)
	clock := bindClock(cmd)
	newListing(cmd, func(ctx context.Context, l *listing) (err error) {
		if cmd.Flags().NArg() == 0 && cmd.Flags().Changed("column") {
			return usageError{errors.New("--column is about a file, and none is given")}
		}
		var zone *time.Location
		query.During, zone, err = clock.parse()
		if err != nil {
			return err
		}
		latest, err := l.history.At(ctx, history.Ref{})
		if err != nil {
			return err
		}
		note(cmd, "As of snapshot %d, taken %s.", latest.Number, history.FormatTime(latest.StartedAt))
		noteProblems(cmd, latest.ProblemSummary())
		if cmd.Flags().NArg() == 1 {
			options.Domains = latest.InternalDomains
			options.Zone = zone
			file, err := roster.ReadLeavers(cmd.Flags().Arg(0), options)
			if err != nil {
				return err
			}
			query.Leavers = file.Leavers
			for _, remark := range file.Remarks {
				note(cmd, "%s", remark)
			}
		} else if _, collected := latest.Parts[archive.Users]; !collected {
			note(cmd, "Accounts are not collected, so only leavers whom the groups or the audit log show are listed. "+
				"Add users to --collect.")
		}
		rows, err := l.history.Leavers(ctx, query)
		if err != nil {
			return err
		}
		if err := list(l, departureLayout(zone), stream.Of(rows), "No leavers."); err != nil {
			return err
		}
		noteTally(cmd, rows, func(d history.Departure) string { return string(d.Result) })
		if slices.ContainsFunc(rows, func(d history.Departure) bool { return slices.Contains(failing, d.Result) }) {
			return exitFound
		}
		return nil
	})
	return cmd
}

// parseAllowance reads Go's durations, and also days and weeks.
func parseAllowance(text string) (time.Duration, error) {
	const day = 24 * time.Hour
	const longest = 3650 // days
	text = strings.ToLower(strings.TrimSpace(text))
	allowed, err := time.ParseDuration(text)
	for suffix, days := range map[string]int{"d": 1, "w": 7} {
		number, hasSuffix := strings.CutSuffix(text, suffix)
		count, failure := strconv.Atoi(number)
		if hasSuffix && failure == nil {
			count = max(-1, min(count, longest+1)) // still out of range if it was, but it cannot overflow
			allowed = time.Duration(count*days) * day
			err = nil
		}
	}
	switch {
	case err != nil || allowed < 0:
		return 0, errors.New("give a time such as 30m, 24h, 3d or 1w")
	case allowed > longest*day:
		return 0, fmt.Errorf("give at most %dd", longest)
	}
	return allowed, nil
}

func departureLayout(zone *time.Location) output.Layout[history.Departure] {
	minute := func(t *time.Time) string {
		if t == nil {
			return ""
		}
		return t.In(zone).Format("2006-01-02 15:04")
	}
	return output.Layout[history.Departure]{
		Header: []string{"LEAVER", "RESULT", "GROUP", "LEFT (" + zone.String() + ")",
			"DISABLED", "ENDED", "REMOVED BY", "NOTE"},
		Cells: func(d history.Departure) []string {
			return []string{
				d.MemberEmail, string(d.Result), d.GroupEmail,
				minute(d.LeftAt), minute(d.AccountDisabledAt), minute(d.EndedAt), d.RemovedBy, d.Note,
			}
		},
	}
}
