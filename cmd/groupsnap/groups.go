package main

import (
	"context"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

func newGroups() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "groups",
		Short: "List a snapshot's groups",
		Example: `  groupsnap groups --at 2026-03-31
  groupsnap groups --format csv > groups.csv`,
	}
	newListing(cmd, func(ctx context.Context, l *listing) error {
		s, group, err := l.snapshot(ctx, archive.Groups)
		if err != nil {
			return err
		}
		return list(l, groupLayout, func(yield func(schema.Group, error) bool) {
			for g, err := range rowsOf(ctx, s, group, func(g schema.Group) string { return g.GroupID }) {
				// Rows from before labels were stored have none, and a list is never null.
				g.Labels = append([]string{}, g.Labels...)
				if !yield(g, err) {
					return
				}
			}
		}, "The tenant had no groups.")
	}).withAt().withGroup()
	return cmd
}

var groupLayout = output.Layout[schema.Group]{
	Header:  []string{"GROUP", "NAME", "MEMBERS", "OWNERS", "OUTSIDERS", "ALIASES"},
	SortKey: func(g schema.Group) string { return g.Email },
	Cells: func(g schema.Group) []string {
		members := countCell(g.MembersCount)
		switch g.MembersState {
		case "":
			members = strconv.Itoa(g.DirectMembersCount)
		case schema.StateRead:
		default:
			members = strings.TrimSpace(members + " " + string(g.MembersState))
		}
		return []string{
			g.Email, g.Name, members, countCell(g.OwnersCount), countCell(g.ExternalCount),
			strings.Join(g.Aliases, " "),
		}
	},
}
