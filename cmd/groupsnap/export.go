package main

import (
	"log/slog"
	"os"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/internal/words"
)

func newExport() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export",
		Short: "Take one snapshot",
		Long: `Reads every group, compares it with the archive, commits a snapshot with its
changes, and brings BigQuery up to date. After Ctrl-C or the deadline, the next
export goes on from what was read.

With --if-changed it first looks at the policy's sensitive groups, in a few
calls, and takes the snapshot only if one of them differs. After 20 such
snapshots in a day it takes one an hour, and else ends with "deferred".

Exits 3 if something could not be read, unless the policy accepts that problem.
The snapshot is then committed, or the look has ended with "unknown".`,
		Example: `  groupsnap export --customer C01abc234 --service-account groupsnap@my-project.iam.gserviceaccount.com
  groupsnap export --collect all --archive gs://my-bucket --bigquery my-project.groupsnap
  groupsnap export --api-endpoint http://127.0.0.1:8900   # from ` + "`groupsnap sandbox`",
	}
	config := bindSettings(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print the summary as JSON, on stdout")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		// An export waits for the network, so it can spend CPU to keep its memory small.
		if os.Getenv("GOGC") == "" {
			debug.SetGCPercent(30)
		}
		progress := newProgress(cmd)
		config.Progress = progress.update
		config.Logger = slog.New(progress)
		result, err := export.Run(cmd.Context(), *config)
		progress.clear()
		summary := result.Summary(err)
		if *asJSON {
			if err := output.JSON(cmd.OutOrStdout(), summary); err != nil {
				return err
			}
		}
		if err == nil && result.Snapshot == nil {
			note(cmd, "%s: %s.", summary.Outcome, summary.Message)
		}
		noteSnapshot(cmd, config, result)
		lookFellShort := summary.Outcome == export.Unknown && !result.UnreadAccepted
		if summary.Outcome == export.Incomplete || lookFellShort {
			return exitIncomplete
		}
		return err
	}
	return cmd
}

func noteSnapshot(cmd *cobra.Command, config *export.Config, result export.Result) {
	s := result.Snapshot
	if s == nil {
		return
	}
	contents := words.Counted(*s.GroupsRows, "group")
	if s.MembersRows != nil {
		contents += ", " + words.Counted(*s.MembersRows, "membership")
	}
	changes := words.Counted(*s.ChangesRows, "change")
	if s.Snapshot == 1 {
		changes = "the baseline"
	}
	note(cmd, "Snapshot %d: %s, %s; %s.", s.Snapshot, contents, words.Counted(*s.FindingsRows, "finding"), changes)
	note(cmd, "  files     %s/%s", config.Archive, s.Folder)
	note(cmd, "  manifest  %s", s.ManifestSHA256)
	if len(result.Loaded) > 0 {
		note(cmd, "  BigQuery  loaded %s into %s", words.Counted(len(result.Loaded), "snapshot"), config.BigQuery)
	}
	for _, name := range result.Reports {
		note(cmd, "  report    %s/%s", config.Archive, name)
	}
	noteProblems(cmd, s.Problems)
	if result.AcceptLines != "" {
		note(cmd, "If a problem cannot be mended, accept it with these lines in the --policy file, and give your own reason:")
		for line := range strings.Lines(result.AcceptLines) {
			note(cmd, "%s", strings.TrimSuffix(line, "\n"))
		}
	}
}
