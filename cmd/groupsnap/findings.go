package main

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/internal/stream"
	"github.com/groupsnap/groupsnap/schema"
)

func newFindings() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "findings",
		Short: "List what the rules found in a snapshot",
		Long: `Lists the findings stored with a snapshot. With --policy, it applies the rules
again under that policy instead, and stores nothing.

With --fail-on, it exits 4 for a finding of that severity or worse. If there is
none, but the policy's separation_of_duties was not checked in full, it exits 3.
Any other rule that was not checked is only named.`,
		Example: `  groupsnap findings --fail-on high
  groupsnap findings --at 2026-03-31 --policy policy.yaml`,
	}
	var failOn schema.Severity
	cmd.Flags().Func("fail-on", "exit 4 if a finding that is not excepted has this `severity` or worse: "+
		"info, low, medium or high", func(text string) error {
		failOn = schema.Severity(strings.ToLower(text))
		if failOn.Rank() < 0 {
			return fmt.Errorf("give one of %s", strings.Join(asStrings(schema.Severities()), ", "))
		}
		return nil
	})
	complete(cmd, "fail-on", schema.Severities()...)
	newListing(cmd, func(ctx context.Context, l *listing) error {
		s, group, err := l.snapshot(ctx, archive.Groups)
		if err != nil {
			return err
		}
		findings, notChecked, err := findingsOf(ctx, l, s)
		if err != nil {
			return err
		}
		findings = slices.DeleteFunc(findings, func(f schema.Finding) bool {
			return group != nil && f.GroupID != group.GroupID
		})
		slices.SortStableFunc(findings, func(a, b schema.Finding) int {
			return cmp.Or(b.Severity.Rank()-a.Severity.Rank(),
				cmp.Compare(a.Rule, b.Rule), cmp.Compare(a.GroupEmail, b.GroupEmail))
		})
		if err := list(l, findingLayout, stream.Of(findings), "No findings."); err != nil {
			return err
		}
		for _, rule := range audit.Rules() {
			needsFix := func(f schema.Finding) bool { return f.Rule == rule.Name && !f.Excepted }
			if l.format == output.Table && slices.ContainsFunc(findings, needsFix) {
				note(cmd, "To fix %s: %s", rule.Name, rule.Fix)
			}
		}
		if len(notChecked) > 0 {
			note(cmd, "These rules were not checked, for lack of data or by the policy: %s.",
				strings.Join(notChecked, ", "))
		}
		if failOn == "" {
			return nil
		}
		return judgeFindings(cmd, findings, notChecked, failOn)
	}, "policy").withAt().withGroup()
	return cmd
}

// judgeFindings gives the status for --fail-on. Of the rules that were not checked, only conflicting-duties
// withholds a pass: a policy has to ask for that one, while the others go unchecked whenever a part is off.
func judgeFindings(cmd *cobra.Command, findings []schema.Finding, notChecked []string, failOn schema.Severity) error {
	fails := func(f schema.Finding) bool { return !f.Excepted && f.Severity.Rank() >= failOn.Rank() }
	if slices.ContainsFunc(findings, fails) {
		return exitFound
	}
	if slices.Contains(notChecked, audit.ConflictingDuties) {
		note(cmd, "This is no pass, since a conflict of duties could go unseen. "+
			"Unless the policy disables that rule, `groupsnap doctor --policy FILE` gives the cause.")
		return exitIncomplete
	}
	return nil
}

func findingsOf(
	ctx context.Context, l *listing, s *archive.Snapshot,
) (findings []schema.Finding, notChecked []string, err error) {
	if l.config.Policy == "" {
		findings, err = archive.ReadAll[schema.Finding](ctx, s)
		return findings, s.NotChecked, err
	}
	l.config.Logger = slog.New(&progress{cmd: l.cmd})
	return export.TryPolicy(ctx, *l.config, s)
}

var findingLayout = output.Layout[schema.Finding]{
	Header: []string{"SEVERITY", "RULE", "GROUP", "MEMBER", "DETAIL"},
	Cells: func(f schema.Finding) []string {
		if f.Excepted {
			f.Detail += " Excepted: " + f.ExceptionReason
		}
		return []string{string(f.Severity), f.Rule, f.GroupEmail, f.MemberEmail, f.Detail}
	},
}
