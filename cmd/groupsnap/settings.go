package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

func newSettings() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "settings",
		Short:   "List the groups' settings",
		Example: "  groupsnap settings --group support@example.com --at 2026-03-31",
	}
	newListing(cmd, func(ctx context.Context, l *listing) error {
		s, group, err := l.snapshot(ctx, archive.Settings)
		if err != nil {
			return err
		}
		return list(l, settingLayout,
			rowsOf(ctx, s, group, func(s schema.Setting) string { return s.GroupID }), "No settings are known.")
	}).withAt().withGroup()
	return cmd
}

var settingLayout = output.Layout[schema.Setting]{
	Header:  []string{"GROUP", "SETTING", "VALUE"},
	SortKey: func(s schema.Setting) string { return s.GroupEmail },
	Cells:   func(s schema.Setting) []string { return []string{s.GroupEmail, s.Setting, s.Value} },
}
