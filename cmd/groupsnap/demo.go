package main

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"time"

	"al.essio.dev/pkg/shellescape"
	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/demo"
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
	date := cmd.Flags().String("date", "", "tell the story as if today were this `day`, such as 2026-04-18")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		today, err := time.Parse(time.DateOnly, cmp.Or(*date, time.Now().UTC().Format(time.DateOnly)))
		if err != nil || today.Year() < 2000 || today.After(time.Now()) {
			return usageError{fmt.Errorf("--date cannot be %q. Give a day from 2000 up to today, such as 2026-04-18", *date)}
		}
		note(cmd, "Taking a weekly snapshot of an invented company, from a sandbox on this machine.")
		message, err := demo.Run(cmd.Context(), *dir, today)
		if err != nil {
			return err
		}
		return tellStory(cmd, *dir, demo.FirstDay(today), message)
	}
	return cmd
}

// tellStory asks the demo's archive what an auditor would. first is the day of its first snapshot.
func tellStory(cmd *cobra.Command, dir string, first time.Time, message []string) error {
	day := func(n int) string { return first.AddDate(0, 0, n).Format(time.DateOnly) }
	file := func(name string) string { return filepath.Join(dir, name) }
	period := day(-14) + ".." + day(demo.LastDay)
	for _, step := range []struct {
		question string // empty for a step that is not shown
		args     []string
	}{
		{"An auditor asks: who had access to finance@ on " + day(demo.Audited) + "?",
			[]string{"access", "--group", "finance", "--during", day(demo.Audited)}},
		{"An outsider got in through a nested group. What does that give them?",
			[]string{"grants", "--member", "temp@bookkeepers.example"}},
		{"Sam had left nine days before. Did leavers lose their groups within a day?",
			[]string{"leavers", file("leavers.csv"), "--within", "24h"}},
		{"Were the removals of the access review made?", []string{"compare", file("reviewed.csv")}},
		{"Did anyone come and go between two snapshots?",
			[]string{"access", "--group", "prod-access", "--member", "cole.diaz@example.com", "--direct"}},
		{"And before groupsnap was installed?",
			[]string{"access", "--member", "nina.roth@example.com", "--direct"}},
		{"", []string{"verify", "--bigquery="}},
		{"", []string{"report", "--during", period, "--out", file("review.xlsx")}},
		{"", []string{"report", "--during", period, "--out", file("report.html")}},
	} {
		rows := io.Discard
		if step.question != "" {
			rows = cmd.OutOrStdout()
			note(cmd, "")
			note(cmd, "%s", step.question)
			note(cmd, "$ groupsnap %s", shellescape.QuoteCommand(step.args))
		}
		var remarks bytes.Buffer
		status := run(cmd.Context(), append(step.args, "--archive", dir), rows, &remarks)
		if status != exitDone && status != exitFound {
			cmd.PrintErr(remarks.String())
			return status
		}
		if step.args[0] == "grants" {
			note(cmd, "")
			note(cmd, "With --notify, a chat room would have got this message:")
			for _, line := range message {
				say(cmd, "%s", line)
			}
		}
	}
	note(cmd, "")
	note(cmd, "Open %s to see the timeline and the findings. To ask for yourself:", file("report.html"))
	note(cmd, "  export GROUPSNAP_ARCHIVE=%s", shellescape.Quote(dir))
	for _, args := range [][]string{
		{"changes", "--during", day(demo.Audited) + ".."},
		{"findings"},
		{"compare", file("gam-recursive.csv")},
		{"compare", file("groups-export.csv")},
		{"members", "--group", "finance", "--at", "1", "--format", "upload"},
		{"verify"},
	} {
		note(cmd, "  groupsnap %s", shellescape.QuoteCommand(args))
	}
	return nil
}
