package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/lookup"
	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

// heldGrant is a row of `grants`.
type heldGrant struct {
	schema.Grant
	// MemberEmail is who holds the grant through its group, if a member or a nested group was asked about.
	MemberEmail string   `json:"member_email"`
	Via         []string `json:"via"`
}

func newGrants() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "grants",
		Short: "List the roles that groups grant, or that someone holds through groups",
		Long: `Lists the Workspace admin roles and Cloud IAM roles that groups hold. With
--member it follows nested groups, and shows the way in. With --group it also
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
		ways, err := waysToGrants(ctx, l, s, group, *member)
		if err != nil {
			return err
		}
		var rows []heldGrant
		for _, grant := range grants {
			if way, has := ways[grant.GroupID]; has || ways == nil {
				rows = append(rows, heldGrant{grant, way.MemberEmail, append([]string{}, way.Via...)})
			}
		}
		if err := list(l, grantLayout, each(rows), "No grants were found."); err != nil {
			return err
		}
		note(cmd, "%s", searched)
		return nil
	}).withAt().withGroup()
	return cmd
}

// waysToGrants gives, by id, the groups whose grants are asked for, and the way into each. It is nil for all groups.
func waysToGrants(
	ctx context.Context, l *listing, s *archive.Snapshot, group *schema.Group, member string,
) (map[string]heldGrant, error) {
	if member == "" && group == nil {
		return nil, nil
	}
	ways := map[string]heldGrant{}
	if member == "" {
		if ways[group.GroupID] = (heldGrant{}); s.Parts[archive.Members].Last == 0 {
			return ways, nil
		}
		member, group = group.GroupID, nil
	}
	s, err := l.history.WithPart(ctx, l.at, archive.Members)
	if err != nil {
		return nil, err
	}
	person, err := lookup.PersonAt(ctx, l.history, s, member)
	if err != nil {
		return nil, err
	}
	for m, err := range lookup.Effective(ctx, s, group, &person) {
		if err != nil {
			return nil, err
		}
		ways[m.GroupID] = heldGrant{MemberEmail: history.MemberName(m.MemberID, m.Email, m.Type), Via: m.Via}
	}
	return ways, nil
}

var grantLayout = output.Layout[heldGrant]{
	Header:  []string{"GROUP", "ROLE", "ON", "CONDITION", "HELD BY", "THROUGH", "NOTE"},
	SortKey: func(g heldGrant) string { return g.GroupEmail },
	Cells: func(g heldGrant) []string {
		remark := ""
		if g.ReadAt.Before(g.SnapshotTime) {
			remark = "last seen " + history.FormatTime(g.ReadAt)
		}
		return []string{g.GroupEmail, g.Role, g.Resource, g.Condition, g.MemberEmail, strings.Join(g.Via, " > "), remark}
	},
}
