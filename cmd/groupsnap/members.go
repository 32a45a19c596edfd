package main

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/lookup"
	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

const memberUsage = "only this `member`: an id, address or former address"

func newMembers() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "members",
		Short: "List who was in a group, or which groups someone was in",
		Example: `  groupsnap members --group finance@example.com --at 2026-03-31
  groupsnap members --member ana@example.com --effective`,
	}
	member := cmd.Flags().String("member", "", memberUsage)
	effective := cmd.Flags().Bool("effective", false, "follow nested groups, and show the way in")
	newListing(cmd, func(ctx context.Context, l *listing) error {
		s, group, err := l.snapshot(ctx, archive.Members)
		if err != nil {
			return err
		}
		rows, none := rowsOf(ctx, s, group, func(m schema.Member) string { return m.GroupID }), "No members."
		var person *lookup.Person
		if *member != "" {
			found, err := lookup.PersonAt(ctx, l.history, s, *member)
			if err != nil {
				return err
			}
			person, none = &found, *member+" has no such membership in this snapshot."
			rows = where(archive.Rows[schema.Member](ctx, s, found.Keys...), func(m schema.Member) bool {
				return found.Is(m.MemberID, m.Email) && (group == nil || m.GroupID == group.GroupID)
			})
		}
		if *effective {
			return list(l, effectiveLayout, lookup.Effective(ctx, s, group, person), none)
		}
		return list(l, memberLayout, rows, none+" --effective also follows nested groups.")
	}).withAt().withGroup()
	return cmd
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

var effectiveLayout = output.Layout[lookup.EffectiveMember]{
	Header:  memberLayout.Header,
	SortKey: func(m lookup.EffectiveMember) string { return m.GroupEmail + " " + m.Email },
	Cells: func(m lookup.EffectiveMember) []string {
		return memberCells(m.Member, strings.Join(m.Via, " > "), m.Note)
	},
}
