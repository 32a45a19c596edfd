package main

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/lookup"
	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

type changesCommand struct {
	*listing
	periodFlags
	member, actor string
	kinds         []string
	net           bool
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
	c.listing = newListing(cmd, func(ctx context.Context, _ *listing) error { return c.run(ctx) }).withAt().withGroup()
	c.bind(cmd)
	cmd.Flags().StringVar(&c.member, "member", "", memberUsage)
	cmd.Flags().StringVar(&c.actor, "actor", "", "only changes made by this `address`")
	cmd.Flags().BoolVar(&c.net, "net", false, "show only the difference from end to end")
	cmd.Flags().Func("kind", "only these `kinds`, such as member_added,member_removed", func(text string) error {
		known := asStrings(schema.ChangeKinds())
		for kind := range strings.SplitSeq(strings.ToLower(text), ",") {
			if c.kinds = append(c.kinds, strings.TrimSpace(kind)); !slices.Contains(known, strings.TrimSpace(kind)) {
				return fmt.Errorf("give some of %s", strings.Join(known, ", "))
			}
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
	changes, err := c.subjectChanges(ctx, period)
	if err != nil {
		return err
	}
	if c.net {
		var all []schema.Change
		for change, err := range changes {
			if err != nil {
				return err
			}
			all = append(all, change)
		}
		changes = each(lookup.Net(all))
	}
	changes = where(changes, func(change schema.Change) bool {
		return (len(c.kinds) == 0 || slices.Contains(c.kinds, string(change.Kind))) &&
			(c.actor == "" || strings.EqualFold(change.Actor, c.actor) || strings.EqualFold(change.RemovedBy, c.actor))
	})
	none := "No changes."
	switch {
	case period.During != nil:
		return listByClock(c.listing, period, changes, c.clock.zone)
	case period.To.Number == 1:
		none = "No changes: the first snapshot is the baseline."
	case !c.isSet():
		none = "No changes in this snapshot. For the whole history, add --from 1."
	}
	return list(c.listing, changeLayout, changes, none)
}

// subjectChanges streams the period's changes to the group and the member that were asked for.
func (c *changesCommand) subjectChanges(
	ctx context.Context, period *history.Period,
) (_ iter.Seq2[schema.Change, error], err error) {
	var groups, hints []string
	var person lookup.Person
	if c.group != "" {
		if groups, err = c.history.GroupIDs(ctx, c.group); err != nil {
			return nil, err
		}
		hints = groups
	}
	if c.member != "" {
		if person, err = lookup.PersonEver(ctx, c.history, c.member); err != nil {
			return nil, err
		}
		hints = person.Keys
	}
	return where(period.Changes(ctx, hints...), func(change schema.Change) bool {
		return (c.group == "" || slices.Contains(groups, cmp.Or(change.GroupID, change.GroupEmail))) &&
			(c.member == "" || person.Is(change.MemberID, change.MemberEmail))
	}), nil
}

var changeLayout = output.Layout[schema.Change]{
	Header:  []string{"WHEN (UTC)", "KIND", "GROUP", "MEMBER", "DETAIL", "ACTOR"},
	SortKey: func(c schema.Change) string { return cmp.Or(c.ChangedAt, &c.SnapshotTime).Format(time.DateTime) },
	Hide:    history.IsClutter,
	Cells: func(c schema.Change) []string {
		return []string{
			history.When(c), string(c.Kind), c.GroupEmail, history.MemberName(c.MemberID, c.MemberEmail, c.MemberType),
			history.Detail(c), history.Actor(c.Actor, c.ActorApp),
		}
	},
}

// timedChange is a row of `changes --during`.
type timedChange struct {
	schema.Change
	// Certainty is possible if the change may also have been made outside the period.
	Certainty history.Certainty `json:"certainty"`
}

func listByClock(l *listing, period *history.Period, changes iter.Seq2[schema.Change, error], zone *time.Location) error {
	rows := func(yield func(timedChange, error) bool) {
		for change, err := range changes {
			row := timedChange{change, history.Possible}
			if period.Surely(change) {
				row.Certainty = history.Certain
			}
			if !yield(row, err) {
				return
			}
		}
	}
	return list(l, output.Layout[timedChange]{
		Header:  slices.Concat([]string{"WHEN (" + zone.String() + ")"}, changeLayout.Header[1:], []string{"NOTE"}),
		SortKey: func(c timedChange) string { return changeLayout.SortKey(c.Change) },
		Hide:    func(c timedChange) bool { return history.IsClutter(c.Change) },
		Cells: func(c timedChange) []string {
			cells := append(changeLayout.Cells(c.Change), "")
			earliest, latest := cmp.Or(c.ChangedAt, &c.Since), cmp.Or(c.ChangedAt, &c.SnapshotTime)
			cells[0] = history.Between(earliest.In(zone), latest.In(zone))
			if c.Kind == schema.MemberTransient && zone != time.UTC {
				cells[4] += " UTC"
			}
			if c.Certainty == history.Possible {
				cells[len(cells)-1] = "POSSIBLE: it may have been outside the period"
			}
			return cells
		},
	}, rows, "No changes in that time.")
}
