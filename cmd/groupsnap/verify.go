package main

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/internal/words"
)

var sha256Shape = regexp.MustCompile(`^[0-9a-f]{64}$`)

func newVerify() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify",
		Short: "Check that the archive is whole and unchanged",
		Long: `Checks each file of each snapshot against its manifest, and each manifest
against the next, and prints the hash of the latest.

Only a hash that was kept elsewhere can show that the history was rewritten or
cut off. Each run logs its hash; give one with --expect.

It downloads every file, and never uses the cache. With --from it checks the
whole chain of manifests, but only the files from that snapshot on.`,
		Example: `  groupsnap verify --archive gs://my-bucket
  groupsnap verify --from 2026-03-01
  groupsnap verify --expect "$HASH" --bigquery my-project.groupsnap`,
	}
	config := bindSettings(cmd, "archive", "bigquery")
	var from history.Ref
	cmd.Flags().Var(&from, "from", "check the files of only this snapshot and later ones: a number, a date, a time or latest")
	var expect string
	cmd.Flags().Func("expect", "a manifest's SHA-256 `hash`, kept elsewhere, that the history must hold",
		func(text string) error {
			expect = strings.TrimPrefix(strings.ToLower(strings.TrimSpace(text)), "sha256:")
			if !sha256Shape.MatchString(expect) {
				return errors.New("give all 64 hex digits of a run's manifest_sha256")
			}
			return nil
		})
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		h, err := openHistoryWith(cmd, config.Archive, archive.Options{Progress: fileProgress(cmd, "Checking files")})
		if err != nil {
			return err
		}
		defer h.Close()
		first, err := firstToCheck(cmd.Context(), h, from)
		if err != nil {
			return err
		}
		v, err := h.VerifyFrom(cmd.Context(), first)
		if err != nil {
			return err
		}
		if len(v.Leftovers) > 0 {
			note(cmd, "Unfinished runs left %s behind. They are harmless, and no part of the history.",
				words.Counted(len(v.Leftovers), "file"))
		}
		for _, folder := range v.Unnamed {
			note(cmd, "No manifest names %s.", folder)
		}
		if len(v.Unnamed) > 0 {
			note(cmd, "Such a folder is harmless if its run failed or is still going, but a deleted manifest leaves one too. "+
				"It is kept. To rule out a loss, give --expect the hash that the run of that time logged.")
		}
		if err := checkArchive(cmd, v, first, expect); err != nil {
			return err
		}
		if config.BigQuery == "" {
			return nil
		}
		return checkBigQuery(cmd, config, v)
	}
	return cmd
}

// firstToCheck is 1 for a time before the first snapshot.
func firstToCheck(ctx context.Context, h *history.History, from history.Ref) (int, error) {
	if !from.IsSet() {
		return 1, nil
	}
	s, err := h.At(ctx, from)
	if err == nil {
		return s.Number, nil
	}
	if _, damaged := errors.AsType[*archive.DamageError](err); damaged {
		return 0, fmt.Errorf("cannot find the snapshot of --from, so verify without it: %w", err)
	}
	if period, periodErr := h.Period(ctx, from, history.Ref{}); periodErr == nil && period.Clipped {
		return 1, nil
	}
	return 0, err
}

// sayLeftOut keeps a partial check from passing for a whole one.
func sayLeftOut(cmd *cobra.Command, v *archive.Verification, first int) {
	var files int
	var bytes int64
	for _, s := range v.Snapshots {
		if s.Number < first {
			for _, file := range s.Files {
				files++
				bytes += file.Bytes
			}
		}
	}
	if files > 0 {
		say(cmd, "NOT CHECKED  the %s (%s) before snapshot %d. Verify without --from to check them",
			words.Counted(files, "file"), formatBytes(bytes), first)
	}
}

func formatBytes(bytes int64) string {
	amount := float64(bytes) / 1000
	units := []string{"kB", "MB", "GB", "TB"}
	for amount >= 1000 && len(units) > 1 {
		amount /= 1000
		units = units[1:]
	}
	return fmt.Sprintf("%.1f %s", amount, units[0])
}

func checkArchive(cmd *cobra.Command, v *archive.Verification, first int, expect string) error {
	for _, damage := range v.Damage {
		say(cmd, "DAMAGED  snapshot %d: %s %s", damage.Snapshot, damage.File, damage.Fault)
	}
	defer sayLeftOut(cmd, v, first)
	if len(v.Damage) > 0 {
		return errors.New("the archive is damaged. Restore those files from a backup or the bucket's deleted objects, " +
			"and verify again")
	}
	head := v.Snapshots[len(v.Snapshots)-1]
	match := slices.IndexFunc(v.Snapshots, func(s *archive.Snapshot) bool { return s.SHA256 == expect })
	if expect != "" && match < 0 {
		return fmt.Errorf("no snapshot has the expected hash, so the history was rewritten or cut off, "+
			"or the hash is another archive's. The latest is snapshot %d, with %s",
			head.Number, head.SHA256)
	}
	proved := "history"
	if first > 1 {
		proved = "manifests"
		say(cmd, "OK  %s, the chain unbroken, and each file intact from snapshot %d on",
			words.Counted(len(v.Snapshots), "snapshot"), first)
	} else {
		say(cmd, "OK  %s, each file intact and the chain unbroken", words.Counted(len(v.Snapshots), "snapshot"))
	}
	if match >= 0 {
		say(cmd, "OK  the expected hash is that of snapshot %d, and proves the %s up to there", v.Snapshots[match].Number,
			proved)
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
