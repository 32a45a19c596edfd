package main

import (
	"context"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/internal/stream"
	"github.com/groupsnap/groupsnap/schema"
)

func newSnapshots() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "snapshots",
		Short:   "List the snapshots",
		Example: "  groupsnap snapshots --archive gs://my-bucket",
	}
	newListing(cmd, func(ctx context.Context, l *listing) error {
		all, err := l.history.All(ctx)
		if err != nil {
			return err
		}
		rows := make([]schema.Snapshot, len(all))
		for i, s := range all {
			rows[i] = s.Summary()
		}
		return list(l, snapshotLayout, stream.Of(rows), "")
	})
	return cmd
}

var snapshotLayout = output.Layout[schema.Snapshot]{
	Header: []string{"SNAPSHOT", "TAKEN", "GROUPS", "MEMBERS", "CHANGES", "FINDINGS", "STATE"},
	Cells: func(s schema.Snapshot) []string {
		state := "complete"
		if s.ProblemsAccepted {
			state = "incomplete, accepted: " + strings.Join(s.Problems, "; ")
		} else if !s.Complete {
			state = "incomplete"
		}
		return []string{
			strconv.Itoa(s.Snapshot), history.FormatTime(s.SnapshotTime),
			countCell(s.GroupsRows), countCell(s.MembersRows), countCell(s.ChangesRows), countCell(s.FindingsRows), state,
		}
	},
}
