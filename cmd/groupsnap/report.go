package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/roster"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/report"
)

var writerByEnding = map[string]func(io.Writer, *report.Report) error{
	".html": report.WriteHTML, ".htm": report.WriteHTML, ".xlsx": report.WriteWorkbook,
}

func newReport() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report --out FILE",
		Short: "Write a report for an auditor, or a workbook for an access review",
		Long: `Writes a page that works offline (.html), or a workbook in which reviewers mark
each member keep or remove (.xlsx), for one snapshot or for a period.

With --group, it covers only those groups and the groups nested in them. Nothing
about any other group or person is in the file.

With --by-reviewer, --out is a folder. It gets a small workbook for each
suggested reviewer, unassigned.xlsx for the rest, and index.csv for a mail merge.

It never replaces a workbook that holds decisions, or that may.`,
		Example: `  groupsnap report --out q1.html --during 2026-Q1
  groupsnap report --out review.xlsx
  groupsnap report --out prod.html --group 'prod-*' --during 2026-Q1
  groupsnap report --by-reviewer --out review`,
	}
	config := bindSettings(cmd, "archive")
	var at history.Ref
	var asked periodFlags
	out := cmd.Flags().String("out", "", "the `file` to write, ending in .html or .xlsx")
	groups := cmd.Flags().StringArray("group", nil,
		"only this `group` and those nested in it; repeat it, or use * for any text")
	byReviewer := cmd.Flags().Bool("by-reviewer", false, "write a workbook for each reviewer, into the folder of --out")
	cmd.Flags().Var(&at, "at", atUsage)
	asked.bind(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		write := writerByEnding[strings.ToLower(filepath.Ext(*out))]
		if *byReviewer && (write != nil || *out == "") {
			return usageError{errors.New("with --by-reviewer, --out must name a folder")}
		}
		if write == nil && !*byReviewer {
			return usageError{errors.New("--out must name a file that ends in .html or .xlsx")}
		}
		if err := checkNoDecisions(*out); err != nil {
			return err
		}
		h, err := openHistory(cmd, config.Archive)
		if err != nil {
			return err
		}
		defer h.Close()
		period, err := asked.period(cmd.Context(), cmd, h, at)
		if err != nil {
			return err
		}
		r, err := gatherReport(cmd.Context(), h, period, *groups)
		if err != nil {
			return err
		}
		if *byReviewer {
			return writeByReviewer(cmd, *out, r, period.To)
		}
		if err := replaceFile(*out, func(w io.Writer) error { return write(w, r) }); err != nil {
			return fmt.Errorf("cannot write %s: %w. Check that its folder exists, and that no program has it open",
				*out, err)
		}
		note(cmd, "Wrote %s.", *out)
		return nil
	}
	return cmd
}

// gatherReport covers every group if none is named.
func gatherReport(ctx context.Context, h *history.History, period *history.Period, groups []string) (*report.Report, error) {
	if len(groups) == 0 {
		return report.Gather(ctx, h, period)
	}
	scope, err := h.Scope(ctx, period, groups)
	if err != nil {
		return nil, err
	}
	return report.GatherScope(ctx, h, period, scope)
}

// checkNoDecisions keeps a new workbook from replacing a reviewer's work.
func checkNoDecisions(path string) error {
	if !strings.EqualFold(filepath.Ext(path), ".xlsx") {
		return nil
	}
	const fix = "Choose another --out, or move that file"
	holds, err := roster.HoldsDecisions(path)
	switch {
	case err != nil:
		return fmt.Errorf("%s may be a review with decisions in it, which would be lost. %s. "+
			"Reading it gave: %w", path, fix, err)
	case holds:
		return fmt.Errorf("%s is a review with decisions in it, which would be lost. %s", path, fix)
	}
	return nil
}

// replaceFile leaves an older file as it was unless the new one is whole.
func replaceFile(path string, write func(io.Writer) error) error {
	temp, err := os.CreateTemp(filepath.Dir(path), ".groupsnap-report-")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(temp.Name()) }()
	if err := errors.Join(write(temp), temp.Close()); err != nil {
		return err
	}
	return os.Rename(temp.Name(), path)
}
