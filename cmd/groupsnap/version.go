package main

import (
	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
)

func newVersion() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version",
		Example: "  groupsnap version",
		Args:    cobra.NoArgs,
		Run: func(cmd *cobra.Command, _ []string) {
			say(cmd, "groupsnap %s (archive format %d)", export.Version(), archive.Format)
		},
	}
}
