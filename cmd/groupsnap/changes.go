package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

type changesCommand struct {
	*listing
	periodFlags
	query history.ChangeQuery
}

func newChanges() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "changes",
		Short: "List what changed, and who changed it",
		Long: `Lists the changes that the latest snapshot found or, with --from or --to, all
that were recorded after one snapshot up to another. With --during it goes by the
clock: a change of no exact time is listed if it may have been made then.`,
		Example: `  groupsnap changes --during 2026-Q1
  groupsnap changes --from 1 --member ana@example.com
  groupsnap changes --from 2026-01-01 --net --group finance@example.com`,
	}
	c := &changesCommand{}
	run := func(ctx context.Context, _ *listing) error { return c.run(ctx) }
	c.listing = newListing(cmd, run).withAt().withGroup()
	c.bind(cmd)
	cmd.Flags().StringVar(&c.query.Member, "member", "", memberUsage)
	cmd.Flags().StringVar(&c.query.Actor, "actor", "", "only changes made by this `person`, named as for --member")
	cmd.Flags().BoolVar(&c.query.Net, "net", false, "show only the difference from end to end")
	cmd.Flags().Func("kind", "only these `kinds`, such as member_added,member_removed", func(text string) error {
		known := asStrings(schema.ChangeKinds())
		for kind := range strings.SplitSeq(strings.ToLower(text), ",") {
			kind = strings.TrimSpace(kind)
			if !slices.Contains(known, kind) {
				return fmt.Errorf("give some of %s", strings.Join(known, ", "))
			}
			c.query.Kinds = append(c.query.Kinds, schema.ChangeKind(kind))
		}
		return nil
	})
	complete(cmd, "kind", schema.ChangeKinds()...)
	return cmd
}

func (c *changesCommand) run(ctx context.Context) error {
	period, err := c.period(ctx, c.cmd, c.history, c.at)
	if err != nil {
		return err
	}
	c.query.Group = c.group
	changes, err := c.history.Changes(ctx, period, c.query)
	if err != nil {
		return err
	}
	none := "No changes."
	switch {
	case period.During != nil:
		zone, err := c.clock.zone()
		if err != nil {
			return err
		}
		return listByClock(c.listing, period, changes, zone)
	case period.To.Number == 1:
		none = "No changes: the first snapshot is the baseline."
	case !c.isSet():
		none = "No changes in this snapshot. For the whole history, add --from 1."
	}
	return listRows(c.listing, changeLayout, changes, none)
}

var changeLayout = output.Layout[schema.Change]{
	Header:  []string{"WHEN (UTC)", "KIND", "GROUP", "MEMBER", "DETAIL", "ACTOR"},
	SortKey: func(c schema.Change) string { return cmp.Or(c.ChangedAt, &c.SnapshotTime).Format(time.DateTime) },
	Hide:    history.IsClutter,
	Cells: func(c schema.Change) []string {
		return []string{
			history.When(c), string(c.Kind), c.GroupEmail, history.MemberName(c.MemberID, c.MemberEmail, c.MemberType),
			history.Detail(c), history.MadeBy(c),
		}
	},
}

// timedChange is a row of `changes --during`.
type timedChange struct {
	schema.Change
	// Certainty is possible if the change may also have been made outside the period.
	Certainty history.Certainty `json:"certainty"`
}

func listByClock(l *listing, period *history.Period, changes history.Rows[schema.Change], zone *time.Location) error {
	rows := func(yield func(timedChange, error) bool) {
		for change, err := range changes.All {
			row := timedChange{change, history.Possible}
			if period.Surely(change) {
				row.Certainty = history.Certain
			}
			if !yield(row, err) {
				return
			}
		}
	}
	found := history.Rows[timedChange]{All: rows, NeverNamed: changes.NeverNamed}
	return listRows(l, timedLayout(zone), found, "No changes in that time.")
}

// timedLayout is changeLayout with its times in a zone, and with a note.
func timedLayout(zone *time.Location) output.Layout[timedChange] {
	detail := slices.Index(changeLayout.Header, "DETAIL")
	return output.Layout[timedChange]{
		Header:  slices.Concat([]string{"WHEN (" + zone.String() + ")"}, changeLayout.Header[1:], []string{"NOTE"}),
		SortKey: func(c timedChange) string { return changeLayout.SortKey(c.Change) },
		Hide:    func(c timedChange) bool { return changeLayout.Hide(c.Change) },
		Cells: func(c timedChange) []string {
			cells := changeLayout.Cells(c.Change)
			earliest := cmp.Or(c.ChangedAt, &c.Since)
			latest := cmp.Or(c.ChangedAt, &c.SnapshotTime)
			cells[0] = history.Between(earliest.In(zone), latest.In(zone))
			if c.Kind.IsTransient() && zone != time.UTC {
				cells[detail] += " UTC"
			}
			if c.Certainty == history.Possible {
				return append(cells, "POSSIBLE: it may have been outside the period")
			}
			return append(cells, "")
		},
	}
}
