package main

import (
	"cmp"
	"context"
	"errors"
	"iter"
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
  groupsnap members --member ana@example.com --effective
  groupsnap members --group finance --at 2026-03-31 --format upload > restore.csv`,
	}
	member := cmd.Flags().String("member", "", memberUsage)
	effective := cmd.Flags().Bool("effective", false, "follow nested groups, and show the way in")
	newListing(cmd, func(ctx context.Context, l *listing) error {
		if *effective && l.format == output.Upload {
			return usageError{errors.New("--format upload restores direct members, so it cannot go with --effective")}
		}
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
		if l.format == output.Upload {
			return listForUpload(l, rows, none)
		}
		if *effective {
			return list(l, effectiveLayout, lookup.Effective(ctx, s, group, person), none)
		}
		return list(l, memberLayout, rows, none+" --effective also follows nested groups.")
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

func listForUpload(l *listing, members iter.Seq2[schema.Member, error], none string) error {
	return list(l, output.Layout[uploadRow]{}, func(yield func(uploadRow, error) bool) {
		for m, err := range members {
			if err == nil && (m.Email == "" || strings.ContainsAny(m.Email[:1], "=+-@")) {
				note(l.cmd, "The upload may refuse the row for %s in %s. Add that member by hand.",
					history.MemberName(m.MemberID, m.Email, m.Type), m.GroupEmail)
			}
			row := uploadRow{m.GroupEmail, cmp.Or(m.Email, m.MemberID), cmp.Or(m.Type, schema.TypeUser), m.Role}
			if !yield(row, err) {
				return
			}
		}
	}, none)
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
