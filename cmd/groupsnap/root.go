package main

import (
	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/export"
)

// Cobra keeps this setting in a global, so it is written once, before any command runs.
func init() { cobra.EnableCommandSorting = false }

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "groupsnap",
		Short: "Keep the history of every Google Workspace group",
		Long: `groupsnap keeps the history of every Google Workspace group: who was in it,
what changed, who changed it, and the proof.

A snapshot is named by its number, by "latest", or by a date or time (UTC unless
it has a zone), which means the last snapshot taken by then. --during goes by the
clock instead, and uses the audit log between snapshots.

Each setting is also a variable: --archive is GROUPSNAP_ARCHIVE, and so on.

Exit codes: 0 done; 1 failed; 2 wrong usage; 3 done, but something could not
be read or checked; 4 compare, leavers or findings --fail-on found something.`,
		Example: `  groupsnap demo
  groupsnap export --customer C01abc234 --service-account groupsnap@my-project.iam.gserviceaccount.com
  groupsnap access --group finance --during 2026-03-31`,
		Version:       export.Version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("groupsnap {{.Version}}\n")
	section := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title})
		for _, cmd := range commands {
			cmd.GroupID = title
			if cmd.Args == nil {
				cmd.Args = cobra.NoArgs
				cmd.ValidArgsFunction = cobra.NoFileCompletions
			}
			root.AddCommand(cmd)
		}
	}
	section("Try it:", newDemo(), newSandbox())
	section("Record:", newDoctor(), newExport(), newServe(), newLoad())
	section("Ask:", newAccess(), newSnapshots(), newGroups(), newMembers(), newSettings(), newGrants(), newChanges())
	section("Prove:", newFindings(), newReport(), newCompare(), newLeavers(), newVerify())
	root.AddCommand(newVersion())
	return root
}
