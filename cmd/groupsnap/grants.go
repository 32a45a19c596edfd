package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
)

func newGrants() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "grants",
		Short: "List the roles that groups grant, or that someone holds through groups",
		Long: `Lists the Workspace admin roles and Cloud IAM roles that groups hold. With
--member it follows nested groups, and shows the path. With --group it also
lists what the group's members get from the groups that it is nested in.`,
		Example: `  groupsnap grants --member ana@example.com
  groupsnap grants --group prod-access --at 2026-03-31`,
	}
	member := cmd.Flags().String("member", "", memberUsage)
	newListing(cmd, func(ctx context.Context, l *listing) error {
		s, group, err := l.snapshot(ctx, archive.Groups)
		if err != nil {
			return err
		}
		grants, searched, err := history.Grants(ctx, s)
		if err != nil {
			return err
		}
		if searched == "" {
			return fmt.Errorf("up to snapshot %d, grants were not collected or could not be read. "+
				"Export with --collect members,roles,iam and --iam-scope", s.Number)
		}
		rows, err := l.history.HeldGrants(ctx, s, grants, history.MemberQuery{Group: group, Member: *member})
		if err != nil {
			return err
		}
		if err := listRows(l, grantLayout, rows, "No grants were found."); err != nil {
			return err
		}
		note(cmd, "%s", searched)
		return nil
	}).withAt().withGroup()
	return cmd
}

var grantLayout = output.Layout[history.HeldGrant]{
	Header:  []string{"GROUP", "ROLE", "ON", "CONDITION", "HELD BY", "THROUGH", "NOTE"},
	SortKey: func(g history.HeldGrant) string { return g.GroupEmail },
	Cells: func(g history.HeldGrant) []string {
		remark := ""
		if g.ReadAt.Before(g.SnapshotTime) {
			remark = "last seen " + history.FormatTime(g.ReadAt)
		}
		return []string{g.GroupEmail, g.Role, g.Resource, g.Condition, g.MemberEmail, strings.Join(g.Via, " > "), remark}
	},
}
