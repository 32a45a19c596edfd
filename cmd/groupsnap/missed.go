package main

import (
	"context"
	"errors"
	"fmt"

	"al.essio.dev/pkg/shellescape"
	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/export/history"
)

// accessCommand writes the access command that asks by the clock what cmd asked of snapshots.
func accessCommand(cmd *cobra.Command, during string) string {
	words := []string{"groupsnap", "access"}
	for _, name := range []string{"group", "member", "archive"} {
		if cmd.Flags().Changed(name) {
			words = append(words, "--"+name, cmd.Flags().Lookup(name).Value.String())
		}
	}
	return shellescape.QuoteCommand(append(words, "--during", during))
}

// suggestAccess adds to the error for a time before the first snapshot, if the stored log can speak of it.
func suggestAccess(ctx context.Context, cmd *cobra.Command, h *history.History, ref history.Ref, err error) error {
	if !errors.Is(err, history.ErrTooEarly) {
		return err
	}
	if latest, _ := h.At(ctx, history.Ref{}); latest == nil || len(latest.ActivityReadTo) == 0 {
		return err
	}
	return fmt.Errorf("%w. The audit log may reach back to then: %s", err, accessCommand(cmd, ref.String()))
}

// subjectOf gives what a command's flags ask about.
func subjectOf(cmd *cobra.Command) history.Subject {
	flag := func(name string) string {
		if f := cmd.Flags().Lookup(name); f != nil {
			return f.Value.String()
		}
		return ""
	}
	return history.Subject{
		Group: flag("group"), Member: flag("member"), Nested: flag("effective") == "true", MembersOnly: cmd.Name() == "members",
	}
}
