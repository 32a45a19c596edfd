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

// parse gives the span of --during, which is all time if that is not given, and the zone in which to show times.
func (c *clockFlags) parse() (history.Span, *time.Location, error) {
	zone, err := c.zone()
	if err != nil || !c.isSet() {
		return history.Span{}, zone, err
	}
	span, err := history.ParseSpan(c.during, time.Now().In(zone))
	if err != nil {
		return span, nil, usageError{fmt.Errorf("--during %q: %w", c.during, err)}
	}
	return span, zone, nil
}

func (c *clockFlags) zone() (*time.Location, error) {
	name := cmp.Or(strings.TrimSpace(c.zoneName), os.Getenv("GROUPSNAP_TIME_ZONE"), "UTC")
	if strings.EqualFold(name, "UTC") {
		return time.UTC, nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, usageError{fmt.Errorf("--time-zone %q is not known. "+
			"Give a name such as Europe/Paris or America/New_York", name)}
	}
	return zone, nil
}
