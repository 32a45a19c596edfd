package main

import (
	"flag"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/groupsnap/groupsnap/export"
)

// bindSettings gives a command the named settings as flags, or all of them. Those
// of its settings that are not given as flags are read from the environment.
func bindSettings(cmd *cobra.Command, names ...string) *export.Config {
	config := new(export.DefaultConfig())
	var notFromEnv []string
	config.Flags().VisitAll(func(f *flag.Flag) {
		if len(names) == 0 || slices.Contains(names, f.Name) {
			cmd.Flags().AddGoFlag(f)
		} else {
			notFromEnv = append(notFromEnv, f.Name)
		}
	})
	if cmd.Flags().Lookup("collect") != nil {
		complete(cmd, "collect", "all", "none", "members", "members,settings", "members,settings,domains")
	}
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		cmd.Flags().Visit(func(given *pflag.Flag) { notFromEnv = append(notFromEnv, given.Name) })
		if err := config.ReadEnv(notFromEnv...); err != nil {
			return err
		}
		if cmd.Name() == "doctor" {
			return nil // it reports a wrong setting as one of its checks
		}
		return config.Validate()
	}
	return config
}

func complete[T ~string](cmd *cobra.Command, name string, values ...T) {
	// It fails only for a flag that does not exist.
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name,
		cobra.FixedCompletions(asStrings(values), cobra.ShellCompDirectiveNoFileComp)))
}

func asStrings[T ~string](values []T) []string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = string(value)
	}
	return texts
}
