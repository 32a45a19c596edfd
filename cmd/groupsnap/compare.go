package main

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/roster"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
)

func newCompare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "compare FILE",
		Short: "Compare a snapshot with an approved list, or follow up a review",
		Long: `Lists the members who are missing, extra or in another role, in the groups that
the file names. It reads CSV from GAM, the Admin console and groupsnap, and any
CSV or .xlsx sheet with a group and a member column.

It also reads what Google Groups exports, and GAM's recursive list.

Given a review workbook, it says of each removal whether it was made, when and
by whom. It flags rows with no decision or no reviewer, and reviewers who kept
their own access.

Exits 4 if it lists anything but removals that were made.`,
		Example: `  groupsnap compare approved.csv --at 2026-03-31
  groupsnap compare review.xlsx`,
		Args: cobra.ExactArgs(1),
	}
	newListing(cmd, func(ctx context.Context, l *listing) error {
		s, group, err := l.snapshot(ctx, archive.Members)
		if err != nil {
			return err
		}
		address := ""
		if group != nil {
			address = group.Email
		}
		approved, err := roster.Read(cmd.Flags().Arg(0), address)
		if err != nil {
			return err
		}
		differences, err := l.history.Compare(ctx, s, approved, group)
		if err != nil {
			return err
		}
		err = list(l, differenceLayout, each(differences), "No differences.")
		if err != nil || !slices.ContainsFunc(differences, history.Difference.IsFault) {
			return err
		}
		return exitFound
	}).withAt().withGroup()
	return cmd
}

var differenceLayout = output.Layout[history.Difference]{
	Header: []string{"KIND", "GROUP", "MEMBER", "APPROVED", "ACTUAL", "LINE", "WHEN (UTC)", "REMOVED BY", "DETAIL"},
	Cells: func(d history.Difference) []string {
		when := ""
		if d.RemovedAt != nil {
			when = d.RemovedAt.Format("2006-01-02 15:04")
		}
		return []string{
			d.Kind, d.GroupEmail, d.MemberEmail, d.ApprovedRole, d.ActualRole,
			countCell(d.Line), when, d.RemovedBy, d.Detail,
		}
	},
}
