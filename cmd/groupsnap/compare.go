package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/roster"
	"github.com/groupsnap/groupsnap/export/archive"
)

func newCompare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "compare FILE",
		Short: "Compare a snapshot with an approved list, or follow up a review",
		Long: `Lists the members who are missing, extra or in another role, in the groups that
the file names. It reads CSV from GAM, the Admin console and groupsnap, and any
CSV or .xlsx sheet with a group and a member column.

Given a review workbook, it lists the removals not yet made and the rows with
no decision.

Exits 4 if it lists anything.`,
		Example: `  groupsnap compare approved.csv --at 2026-03-31
  groupsnap compare review.xlsx`,
		Args: cobra.ExactArgs(1),
	}
	newListing(cmd, func(ctx context.Context, l *listing) error {
		approved, err := roster.Read(cmd.Flags().Arg(0))
		if err != nil {
			return err
		}
		s, _, err := l.snapshot(ctx, archive.Members)
		if err != nil {
			return err
		}
		differences, err := approved.Compare(ctx, l.history, s)
		if err != nil {
			return err
		}
		if err := list(l, differenceLayout, each(differences), "No differences."); err != nil || len(differences) == 0 {
			return err
		}
		return exitFound
	}).withAt()
	return cmd
}

var differenceLayout = output.Layout[roster.Difference]{
	Header: []string{"KIND", "GROUP", "MEMBER", "APPROVED", "ACTUAL", "LINE", "DETAIL"},
	Cells: func(d roster.Difference) []string {
		return []string{d.Kind, d.GroupEmail, d.MemberEmail, d.ApprovedRole, d.ActualRole, countCell(d.Line), d.Detail}
	},
}
