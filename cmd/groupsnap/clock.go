package main

import (
	"cmp"
	"fmt"
	"os"
	"strings"
	"time"
	_ "time/tzdata" // Windows and small containers have no zone files

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/export/history"
)

// clockFlags are --during and --time-zone.
type clockFlags struct {
	cmd              *cobra.Command
	during, zoneName string
	zone             *time.Location // set by span
}

func bindClock(cmd *cobra.Command) *clockFlags {
	c := &clockFlags{cmd: cmd}
	cmd.Flags().StringVar(&c.during, "during", "",
		"the `time`: 2026-03-31, 2026-03-31T17:00, 2026-03, 2026-Q1, 30d, yesterday, or A..B")
	cmd.Flags().StringVar(&c.zoneName, "time-zone", "",
		"the `zone` of days and times, such as Europe/Paris (default UTC)")
	return c
}

func (c *clockFlags) isSet() bool { return c.cmd.Flags().Changed("during") }

// span is all time if --during is not given.
func (c *clockFlags) span() (span history.Span, err error) {
	name := cmp.Or(strings.TrimSpace(c.zoneName), os.Getenv("GROUPSNAP_TIME_ZONE"), "UTC")
	if strings.EqualFold(name, "UTC") {
		name = "UTC"
	}
	c.zone, err = time.LoadLocation(name)
	if err != nil {
		return span, usageError{fmt.Errorf("--time-zone %q is not known. "+
			"Give a name such as Europe/Paris or America/New_York", name)}
	}
	if !c.isSet() {
		return span, nil
	}
	span, err = history.ParseSpan(c.during, time.Now().In(c.zone))
	if err != nil {
		return span, usageError{fmt.Errorf("--during %q: %w", c.during, err)}
	}
	return span, nil
}
