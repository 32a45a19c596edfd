package main

import (
	"context"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/roster"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/internal/stream"
)

func newCompare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "compare FILE...",
		Short: "Compare a snapshot with an approved list, or follow up a review",
		Long: `Lists the members who are missing, extra or in another role, in the groups that
the file names. It reads CSV from GAM, the Admin console and groupsnap, and any
CSV or .xlsx sheet with a group and a member column.

It also reads what Google Groups exports, and GAM's recursive list.

A file with a column of decisions, such as keep and remove, is a review. Each
removal is then removed, not_removed, still_has_access (through a nested group
or the whole organisation), or unknown if the record cannot prove it. It flags
rows with no decision or no reviewer, reviewers who kept their own access, and
members whose row is gone from groupsnap's workbook (not_reviewed).

Several files, or a folder, are read as one. If they are the workbooks of
report --by-reviewer, the rows of each that did not come back are not_reviewed,
and the results are counted by reviewer. One such workbook alone is held only to
its own rows.

Columns are found by their titles and by what they hold; --column settles the
rest. Rows, columns, sheets and files that were not used are named on stderr.

Exits 4 if it lists anything but removals that were made.`,
		Example: `  groupsnap compare approved.csv --at 2026-03-31
  groupsnap compare review.xlsx
  groupsnap compare returned/
  groupsnap compare liste.csv --column group=Gruppe --column member=Mitglied`,
		Args: cobra.MinimumNArgs(1),
	}
	options := roster.Options{Columns: roster.ListColumns()}
	cmd.Flags().Var(&options.Columns, "column",
		"the title of the file's group, member, role, decision or reviewer column; repeatable")
	newListing(cmd, func(ctx context.Context, l *listing) error {
		s, group, err := l.snapshot(ctx, archive.Members)
		if err != nil {
			return err
		}
		options.Domains = s.InternalDomains
		if group != nil {
			options.Group = group.Email
		}
		file, err := roster.ReadAll(cmd.Flags().Args(), options)
		if err != nil {
			return err
		}
		for _, remark := range file.Remarks {
			note(cmd, "%s", remark)
		}
		differences, err := l.history.Compare(ctx, s, &file.Roster, group)
		if err != nil {
			return err
		}
		none := "No differences."
		if file.ByReviewer != nil && file.ByReviewer.IsPart {
			none = "No differences in this reviewer's rows."
		}
		if err := list(l, differenceLayout, stream.Of(differences), none); err != nil {
			return err
		}
		noteTallyByReviewer(cmd, &file.Roster, differences, group == nil)
		noteTally(cmd, differences, kindOf)
		if !slices.ContainsFunc(differences, history.Difference.IsFault) {
			return nil
		}
		return exitFound
	}).withAt().withGroup()
	return cmd
}

func kindOf(d history.Difference) string { return d.Kind }

var differenceLayout = output.Layout[history.Difference]{
	Header: []string{
		"KIND", "GROUP", "MEMBER", "APPROVED", "ACTUAL", "SENT TO", "FILE", "LINE", "WHEN (UTC)", "REMOVED BY", "DETAIL",
	},
	Cells: func(d history.Difference) []string {
		when := ""
		if d.RemovedAt != nil {
			when = d.RemovedAt.Format("2006-01-02 15:04")
		}
		file := d.File
		if filepath.Base(file) == d.SuggestedReviewer+".xlsx" {
			file = "" // it would only repeat the reviewer
		}
		return []string{
			d.Kind, d.GroupEmail, d.MemberEmail, d.ApprovedRole, d.ActualRole, d.SuggestedReviewer, file,
			countCell(d.Line), when, d.RemovedBy, d.Detail,
		}
	},
}
