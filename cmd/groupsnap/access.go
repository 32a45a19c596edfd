package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/export/history"
)

func newAccess() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "access",
		Short: "Say who had access, from when to when, and who let them in",
		Long: `Lists each unbroken stretch in which someone was in a group, directly or through
nested groups. Times are exact where Google's audit log gives them, and lie
between two snapshots where it does not.

A row is "possible" if the record cannot say whether it held in the time asked
about, and "inferred" if that time is before the first snapshot.

With --role or --resource, it lists who held a grant through groups. --group is
then any group on the way to the grant. This covers what groups hold on the named
resource itself: not roles given to people directly, nor inherited ones.`,
		Example: `  groupsnap access --group finance --during 2026-03-31
  groupsnap access --member ana@example.com --during 2026-Q1
  groupsnap access --role roles/owner --resource projects/prod --during 2026-Q1
  groupsnap access --during 30d --format csv > access.csv`,
	}
	var query history.Query
	cmd.Flags().StringVar(&query.Member, "member", "", memberUsage)
	cmd.Flags().BoolVar(&query.Direct, "direct", false, "only direct memberships: do not follow nested groups")
	cmd.Flags().StringVar(&query.Role, "role", "", "who held an IAM or admin role; the `pattern` can have *")
	cmd.Flags().StringVar(&query.Resource, "resource", "", "who held a role on a resource whose name has this `text`")
	clock := bindClock(cmd)
	newListing(cmd, func(ctx context.Context, l *listing) (err error) {
		var zone *time.Location
		query.During, zone, err = clock.parse()
		if err != nil {
			return err
		}
		for _, flag := range []string{"role", "resource"} {
			if cmd.Flags().Changed(flag) && strings.TrimSpace(cmd.Flag(flag).Value.String()) == "" {
				return usageError{fmt.Errorf("--%s is empty. Give a name, or '*' for any", flag)}
			}
		}
		query.Group = l.group
		answer, err := l.history.Access(ctx, query)
		if err != nil {
			return err
		}
		explainReach(cmd, query.During, answer, zone)
		certainties := map[history.Certainty]bool{}
		rows := func(yield func(history.Access, error) bool) {
			for row := range answer.Rows {
				certainties[row.Certainty] = true
				if !yield(row, nil) {
					return
				}
			}
		}
		layout := accessLayout(zone)
		layout.OmitSame = map[string]bool{"GROUP": query.Group != "", "WHO": query.Member != "" && query.Group == ""}
		if query.Role != "" || query.Resource != "" {
			layout = holderLayout(zone)
		}
		found := history.Rows[history.Access]{All: rows, NeverNamed: answer.NeverNamed}
		if err := listRows(l, layout, found, "The record shows no access in that time."); err != nil {
			return err
		}
		if certainties[history.Possible] {
			note(cmd, "possible: the record cannot say whether the access held in that time.")
		}
		if certainties[history.Inferred] {
			note(cmd, "inferred: that time is before the first snapshot, so this rests on the audit log alone.")
		}
		return nil
	}).withGroup()
	return cmd
}

// explainReach says what time the answer covers, and what the record cannot know of it.
func explainReach(cmd *cobra.Command, asked history.Span, answer *history.Answer, zone *time.Location) {
	minute := func(t time.Time) string { return t.In(zone).Format("2006-01-02 15:04 MST") }
	if asked == (history.Span{}) {
		note(cmd, "The whole record, from %s to %s.", minute(answer.Begins), minute(answer.Last))
	} else {
		note(cmd, "Access during %s.", asked)
		if asked.From.Before(answer.Begins) {
			note(cmd, "Nothing is known before %s.", minute(answer.Begins))
		}
		if asked.From.After(answer.Last) {
			note(cmd, "That is after the last snapshot, taken %s. Run `groupsnap export` to be sure.",
				minute(answer.Last))
		}
	}
	for _, gap := range answer.Gaps {
		note(cmd, "%s", gap)
	}
}

func accessLayout(zone *time.Location) output.Layout[history.Access] {
	return output.Layout[history.Access]{
		Header: []string{"GROUP", "WHO", "ROLE", "FROM", "UNTIL", "THROUGH", "ADDED BY", "REMOVED BY", "NOTE"},
		Cells: func(a history.Access) []string {
			return []string{
				cmp.Or(a.GroupEmail, a.GroupID), history.MemberName(a.MemberID, a.MemberEmail, a.MemberType),
				strings.ToLower(a.Role), a.Start(zone), a.End(zone),
				strings.Join(a.Via, " > "), a.AddedBy, a.RemovedBy, noteCell(a),
			}
		},
	}
}

// holderLayout shows who held a grant. It has no column for their role in the group, which gives them no more of it.
func holderLayout(zone *time.Location) output.Layout[history.Access] {
	return output.Layout[history.Access]{
		Header: []string{"GRANT", "WHO", "FROM", "UNTIL", "THROUGH", "ADDED BY", "REMOVED BY", "NOTE"},
		Cells: func(a history.Access) []string {
			path := append([]string{cmp.Or(a.GroupEmail, a.GroupID)}, a.Via...)
			return []string{
				a.GrantRole + " on " + history.ShortResource(a.GrantResource),
				history.MemberName(a.MemberID, a.MemberEmail, a.MemberType), a.Start(zone), a.End(zone),
				strings.Join(path, " > "), a.AddedBy, a.RemovedBy, noteCell(a),
			}
		},
	}
}

func noteCell(a history.Access) string {
	if a.Certainty == history.Certain {
		return a.Note
	}
	certainty := strings.ToUpper(string(a.Certainty))
	if a.Note == "" {
		return certainty
	}
	return certainty + "; " + a.Note
}
