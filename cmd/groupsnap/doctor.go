package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/export"
)

func newDoctor() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check that an export could run, and say how to fix what is wrong",
		Long: `Tries each thing that an export with the same settings needs: the credentials,
each scope and API, the customer id, the archive and the dataset. It leaves
nothing behind.`,
		Example: "  groupsnap doctor --customer C01abc234 --service-account groupsnap@my-project.iam.gserviceaccount.com --collect all",
	}
	config := bindSettings(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		for check := range export.Doctor(cmd.Context(), *config) {
			say(cmd, "%s", strings.TrimSuffix(strings.ToUpper(string(check.Status))+"  "+check.Name+": "+check.Detail, ": "))
			if check.Status == export.CheckFailed {
				err = exitFailed
			}
		}
		return err
	}
	return cmd
}
