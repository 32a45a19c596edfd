package main

import (
	"path/filepath"
	"strings"
	"time"

	"al.essio.dev/pkg/shellescape"
	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/demo"
	"github.com/groupsnap/groupsnap/schema"
)

func newDemo() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "See it work, with no account",
		Long: `Runs real exports over six weeks in the life of an invented company, and asks
the archive some questions. Running it again replaces the demo's snapshots.`,
		Example: "  groupsnap demo",
	}
	dir := cmd.Flags().String("dir", "groupsnap-demo", "the `folder` for the demo's archive and reports")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		note(cmd, "Exporting an invented company once a week, from a sandbox on this machine:")
		err := demo.Run(cmd.Context(), *dir, func(s *schema.Snapshot) {
			note(cmd, "  %s  snapshot %d: %s, %s, %s", s.SnapshotTime.Format(time.DateOnly), s.Snapshot,
				counted(*s.GroupsRows, "group"), counted(*s.MembersRows, "membership"), counted(*s.ChangesRows, "change"))
		})
		if err != nil {
			return err
		}
		page := filepath.Join(*dir, "report.html")
		for _, args := range [][]string{
			{"changes", "--from", "1"},
			{"members", "--group", "finance@example.com", "--effective"},
			{"verify", "--bigquery="},
			{"report", "--from", "1", "--out", filepath.Join(*dir, "review.xlsx")},
			{"report", "--from", "1", "--out", page},
		} {
			args = append(args, "--archive", *dir)
			note(cmd, "")
			note(cmd, "$ groupsnap %s", strings.Replace(shellescape.QuoteCommand(args), " --bigquery=", "", 1))
			if status := run(cmd.Context(), args, cmd.OutOrStdout(), cmd.ErrOrStderr()); status != exitDone {
				return status
			}
		}
		note(cmd, "")
		note(cmd, "Open %s to see the report.", page)
		return nil
	}
	return cmd
}
