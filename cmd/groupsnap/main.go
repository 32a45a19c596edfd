// Command groupsnap keeps the history of every Google Workspace group.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/cmd/groupsnap/internal/output"
	"github.com/groupsnap/groupsnap/export"
)

// exitStatus ends a command with that status and no further message.
type exitStatus int

const (
	exitDone exitStatus = iota
	exitFailed
	exitUsage
	exitIncomplete
	exitFound
)

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

// usageError is a mistake in how a command was called.
type usageError struct{ error }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the program at once
	os.Exit(int(run(ctx, os.Args[1:], os.Stdout, os.Stderr)))
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) exitStatus {
	root := newRoot()
	bindCache(root)
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		// Cobra would check these only after this hook.
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitDone
	}
	if status, ok := errors.AsType[exitStatus](err); ok {
		return status
	}
	_, badUsage := errors.AsType[usageError](err)
	_, badSetting := errors.AsType[*export.ConfigError](err)
	if started {
		note(cmd, "groupsnap: %s", err)
	} else {
		note(cmd, "groupsnap: %s", strings.Join(strings.Fields(err.Error()), " "))
	}
	switch {
	case !started || badUsage:
		example, _, _ := strings.Cut(cmd.Example, "\n")
		note(cmd, "For example: %s", strings.TrimSpace(example))
		note(cmd, "See `%s --help`.", cmd.CommandPath())
		return exitUsage
	case badSetting:
		return exitUsage
	}
	return exitFailed
}

// note writes a line for people, to stderr. What it quotes may come from anyone in the tenant.
func note(cmd *cobra.Command, format string, args ...any) {
	cmd.PrintErrln(output.Clean(fmt.Sprintf(format, args...)))
}

// say writes a line of the command's result, to stdout.
func say(cmd *cobra.Command, format string, args ...any) {
	cmd.Println(output.Clean(fmt.Sprintf(format, args...)))
}
