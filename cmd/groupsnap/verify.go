package main

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
)

var sha256Shape = regexp.MustCompile(`^[0-9a-f]{64}$`)

func newVerify() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify",
		Short: "Check that the archive is whole and unchanged",
		Long: `Checks each file of each snapshot against its manifest, and each manifest
against the next, and prints the hash of the latest.

Only a hash that was kept elsewhere can show that the history was rewritten or
cut off. Each run logs its hash; give one with --expect.`,
		Example: `  groupsnap verify --archive gs://my-bucket
  groupsnap verify --expect "$HASH" --bigquery my-project.groupsnap`,
	}
	config := bindSettings(cmd, "archive", "bigquery")
	var expect string
	cmd.Flags().Func("expect", "a manifest's SHA-256 `hash`, kept elsewhere, that the history must hold", func(text string) error {
		if expect = strings.TrimPrefix(strings.ToLower(strings.TrimSpace(text)), "sha256:"); !sha256Shape.MatchString(expect) {
			return errors.New("give all 64 hex digits of a run's manifest_sha256")
		}
		return nil
	})
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		h, err := history.Open(cmd.Context(), config.Archive)
		if err != nil {
			return err
		}
		defer h.Close()
		v, err := h.Verify(cmd.Context())
		if err != nil {
			return err
		}
		if len(v.Leftovers) > 0 {
			note(cmd, "Unfinished runs left %s behind. They are harmless, and no part of the history.", counted(len(v.Leftovers), "file"))
		}
		if err := checkArchive(cmd, v, expect); err != nil || config.BigQuery == "" {
			return err
		}
		return checkBigQuery(cmd, config, v)
	}
	return cmd
}

func checkArchive(cmd *cobra.Command, v *archive.Verification, expect string) error {
	for _, damage := range v.Damage {
		say(cmd, "DAMAGED  snapshot %d: %s %s", damage.Snapshot, damage.File, damage.Fault)
	}
	if len(v.Damage) > 0 {
		return errors.New("the archive is damaged. Restore those files from a backup or the bucket's deleted objects, and verify again")
	}
	head := v.Snapshots[len(v.Snapshots)-1]
	match := slices.IndexFunc(v.Snapshots, func(s *archive.Snapshot) bool { return s.SHA256 == expect })
	if expect != "" && match < 0 {
		return fmt.Errorf("no snapshot has the expected hash, so the history was rewritten or cut off, or the hash is another archive's. The latest is snapshot %d, with %s",
			head.Number, head.SHA256)
	}
	say(cmd, "OK  %s, each file intact and the chain unbroken", counted(len(v.Snapshots), "snapshot"))
	if match >= 0 {
		say(cmd, "OK  the expected hash is that of snapshot %d, and proves the history up to there", v.Snapshots[match].Number)
	}
	say(cmd, "Snapshot %d has the hash %s", head.Number, head.SHA256)
	return nil
}

func checkBigQuery(cmd *cobra.Command, config *export.Config, v *archive.Verification) error {
	differences, err := export.CompareBigQuery(cmd.Context(), *config, v.Snapshots)
	if err != nil {
		return err
	}
	for _, difference := range differences {
		say(cmd, "DIFFERS  %s", difference)
	}
	if len(differences) > 0 {
		return errors.New("BigQuery differs from the archive. The archive is intact, and BigQuery can be rebuilt from it")
	}
	say(cmd, "OK  %s has the same row counts and hashes", config.BigQuery)
	return nil
}
