package main

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

const memberUsage = "only this `member`: their address, alias, former address, id, or the part before the @"

func newMembers() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "members",
		Short: "List who was in a group, or which groups someone was in",
		Example: `  groupsnap members --group finance@example.com --at 2026-03-31
  groupsnap members --member ana@example.com --effective
  groupsnap members --group finance --at 2026-03-31 --format upload > restore.csv`,
	}
	member := cmd.Flags().String("member", "", memberUsage)
	effective := cmd.Flags().Bool("effective", false, "follow nested groups, and show the path")
	newListing(cmd, func(ctx context.Context, l *listing) error {
		if *effective && l.format == output.Upload {
			return usageError{errors.New("--format upload restores direct members, so it cannot go with --effective")}
		}
		s, group, err := l.snapshot(ctx, archive.Members)
		if err != nil {
			return err
		}
		query := history.MemberQuery{Group: group, Member: *member}
		none := "No members."
		if *member != "" {
			none = *member + " has no such membership in this snapshot."
		}
		if *effective {
			rows, err := l.history.EffectiveMembers(ctx, s, query)
			if err != nil {
				return err
			}
			return listRows(l, effectiveLayout, rows, none)
		}
		rows, err := l.history.Members(ctx, s, query)
		if err != nil {
			return err
		}
		if l.format == output.Upload {
			return listForUpload(l, rows, none)
		}
		return listRows(l, memberLayout, rows, none+" --effective also follows nested groups.")
	}).withAt().withGroup()
	return cmd
}

// uploadRow has the columns of the Admin console's template for adding members in bulk.
type uploadRow struct {
	Group  string `json:"Group Email [Required]"`
	Member string `json:"Member Email"`
	Type   string `json:"Member Type"`
	Role   string `json:"Member Role"`
}

func listForUpload(l *listing, members history.Rows[schema.Member], none string) error {
	rows := func(yield func(uploadRow, error) bool) {
		for m, err := range members.All {
			if err == nil && (m.Email == "" || strings.ContainsAny(m.Email[:1], "=+-@")) {
				note(l.cmd, "The upload may refuse the row for %s in %s. Add that member by hand.",
					history.MemberName(m.MemberID, m.Email, m.Type), m.GroupEmail)
			}
			row := uploadRow{m.GroupEmail, cmp.Or(m.Email, m.MemberID), cmp.Or(m.Type, schema.TypeUser), m.Role}
			if !yield(row, err) {
				return
			}
		}
	}
	return listRows(l, output.Layout[uploadRow]{}, history.Rows[uploadRow]{All: rows, NeverNamed: members.NeverNamed}, none)
}

func memberCells(m schema.Member, via, remark string) []string {
	var notes []string
	if m.External {
		notes = append(notes, "outsider")
	}
	if m.Type == schema.TypeGroup && remark == "" {
		notes = append(notes, "group")
	}
	if m.Status != "" && m.Status != "ACTIVE" {
		notes = append(notes, strings.ToLower(m.Status))
	}
	if remark != "" {
		notes = append(notes, remark)
	} else if m.ReadAt.Before(m.SnapshotTime) {
		notes = append(notes, "last seen "+history.FormatTime(m.ReadAt))
	}
	return []string{m.GroupEmail, history.MemberName(m.MemberID, m.Email, m.Type), m.Role, via, strings.Join(notes, ", ")}
}

var memberLayout = output.Layout[schema.Member]{
	Header:  []string{"GROUP", "MEMBER", "ROLE", "VIA", "NOTE"},
	SortKey: func(m schema.Member) string { return m.GroupEmail },
	Cells:   func(m schema.Member) []string { return memberCells(m, "", "") },
}

var effectiveLayout = output.Layout[history.EffectiveMember]{
	Header:  memberLayout.Header,
	SortKey: func(m history.EffectiveMember) string { return m.GroupEmail + " " + m.Email },
	Cells: func(m history.EffectiveMember) []string {
		return memberCells(m.Member, strings.Join(m.Via, " > "), m.Note)
	},
}
