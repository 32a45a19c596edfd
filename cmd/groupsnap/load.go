package main

import (
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/internal/words"
)

func newLoad() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "load",
		Short: "Bring BigQuery up to date from the archive",
		Long: `Loads each snapshot that BigQuery lacks, exactly once. It rebuilds a dropped
table or dataset, and needs no access to Workspace. With --dashboard it then
draws the dashboard again.`,
		Example: "  groupsnap load --archive gs://my-bucket --bigquery my-project.groupsnap",
	}
	config := bindSettings(cmd, "archive", "bigquery", "bigquery-location", "dashboard")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		log := &progress{cmd: cmd}
		config.Logger = slog.New(log)
		loaded, err := export.Load(cmd.Context(), *config)
		if len(loaded) > 0 {
			note(cmd, "Loaded %s into %s.", words.Counted(len(loaded), "snapshot"), config.BigQuery)
		} else if err == nil && !log.warned.Load() {
			note(cmd, "%s is up to date.", config.BigQuery)
		}
		return err
	}
	return cmd
}
