package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"al.essio.dev/pkg/shellescape"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/groupsnap/groupsnap/export/history"
)

// accessCommand writes the access command that asks by the clock what cmd asked of snapshots.
func accessCommand(cmd *cobra.Command, during string) string {
	words := []string{"groupsnap", "access"}
	for _, name := range []string{"group", "member", "archive"} {
		if value := soleValue(cmd, name); value != "" && cmd.Flags().Changed(name) {
			words = append(words, "--"+name, value)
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
	return history.Subject{
		Group:       soleValue(cmd, "group"),
		Member:      soleValue(cmd, "member"),
		Nested:      soleValue(cmd, "effective") == "true" || cmd.Name() == "report",
		MembersOnly: cmd.Name() == "members",
	}
}

// soleValue gives a flag's value. It is empty if the command has no such flag, or if the flag stands for several names.
func soleValue(cmd *cobra.Command, name string) string {
	flag := cmd.Flags().Lookup(name)
	if flag == nil {
		return ""
	}
	list, isRepeatable := flag.Value.(pflag.SliceValue)
	if !isRepeatable {
		return flag.Value.String()
	}
	values := list.GetSlice()
	if len(values) != 1 || strings.Contains(values[0], "*") {
		return ""
	}
	return values[0]
}
