package main

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/internal/stream"
	"github.com/groupsnap/groupsnap/schema"
)

// listing is what the commands that list from the archive share.
type listing struct {
	cmd     *cobra.Command
	config  *export.Config
	format  output.Format
	at      history.Ref
	group   string
	history *history.History // open while the command runs
}

// newListing makes run the command's work, with the archive open. settings are its flags beside --archive and --format.
func newListing(cmd *cobra.Command, run func(context.Context, *listing) error, settings ...string) *listing {
	l := &listing{cmd: cmd, config: bindSettings(cmd, append(settings, "archive")...), format: output.Table}
	formats := []output.Format{output.Table, output.CSV, output.JSONArray, output.JSONL}
	if cmd.Name() == "members" {
		formats = append(formats, output.Upload)
	}
	cmd.Flags().Var(&l.format, "format", "one of "+strings.Join(asStrings(formats), ", "))
	complete(cmd, "format", formats...)
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if !slices.Contains(formats, l.format) {
			return usageError{fmt.Errorf("only `groupsnap members` has --format %s", l.format)}
		}
		l.history, err = openHistory(cmd, l.config.Archive)
		if err != nil {
			return err
		}
		defer l.history.Close()
		return run(cmd.Context(), l)
	}
	return l
}

const atUsage = "the snapshot: a number, a date, a time or latest (default latest)"

func (l *listing) withAt() *listing {
	l.cmd.Flags().Var(&l.at, "at", atUsage)
	return l
}

func (l *listing) withGroup() *listing {
	l.cmd.Flags().StringVar(&l.group, "group", "",
		"only this `group`: its address, alias, former address, id, or the part before the @")
	return l
}

// snapshot returns the snapshot of --at that has the part, and the group of --group or nil.
// It says which snapshot answers, and what that one could not read.
func (l *listing) snapshot(ctx context.Context, part archive.Part) (*archive.Snapshot, *schema.Group, error) {
	s, err := l.history.WithPart(ctx, l.at, part)
	if err != nil {
		return nil, nil, suggestAccess(ctx, l.cmd, l.history, l.at, err)
	}
	note(l.cmd, "Snapshot %d, taken %s.", s.Number, history.FormatTime(s.StartedAt))
	knows, err := l.history.KnowsOfLater(ctx, s, l.at, subjectOf(l.cmd))
	if err != nil {
		return nil, nil, err
	}
	if knows {
		note(l.cmd, "The record knows of changes between that snapshot and the time you asked about. "+
			"To go by the clock: %s",
			accessCommand(l.cmd, l.at.String()))
	}
	noteProblems(l.cmd, s.ProblemSummary())
	if l.group == "" {
		return s, nil, nil
	}
	group, err := l.history.Group(ctx, s, l.group)
	if err != nil {
		return nil, nil, err
	}
	state := group.MembersState
	readAt := group.MembersReadAt
	if part == archive.Settings {
		state = group.SettingsState
		readAt = group.SettingsReadAt
	}
	switch {
	case part == archive.Groups:
	case state == schema.StateUnknown:
		return nil, nil, fmt.Errorf("the %s of %s are not known: up to snapshot %d they could never be read. "+
			"Try a later --at", part, group.Email, s.Number)
	case state == schema.StateCarried && readAt != nil:
		note(l.cmd, "These are the last known %s of %s, read %s.", part, group.Email, history.FormatTime(*readAt))
	}
	return s, group, nil
}

func noteProblems(cmd *cobra.Command, problems []string) {
	for _, problem := range problems {
		note(cmd, "Incomplete: %s", problem)
	}
}

// rowsOf streams a snapshot's rows of one group, or of all if it is nil.
func rowsOf[T schema.Record](
	ctx context.Context, s *archive.Snapshot, group *schema.Group, groupID func(T) string,
) iter.Seq2[T, error] {
	if group == nil {
		return archive.Rows[T](ctx, s)
	}
	mentioning := archive.Rows[T](ctx, s, group.GroupID)
	return stream.Where(mentioning, func(row *T) bool { return groupID(*row) == group.GroupID })
}

// list writes rows to stdout, and says so if there are none.
func list[T any](l *listing, layout output.Layout[T], rows iter.Seq2[T, error], none string) error {
	count, err := output.Write(l.cmd.OutOrStdout(), l.format, layout, rows)
	if count == 0 && err == nil && none != "" {
		note(l.cmd, "%s", none)
	}
	return err
}

// listRows is list for a question that can name a member. Finding nothing of a name that
// the record has never seen is no answer, and a remark has said so already.
func listRows[T any](l *listing, layout output.Layout[T], rows history.Rows[T], none string) error {
	if rows.NeverNamed {
		none = ""
	}
	return list(l, layout, rows.All, none)
}

func countCell(count *int) string {
	if count == nil {
		return ""
	}
	return strconv.Itoa(*count)
}
