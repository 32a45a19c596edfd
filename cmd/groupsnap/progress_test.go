package main

import (
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
)

func TestFileProgressShowsOnlyWhenSlowAndClearsItself(t *testing.T) {
	for wait, shown := range map[time.Duration]bool{-time.Second: true, time.Hour: false} {
		var stderr strings.Builder
		cmd := &cobra.Command{}
		cmd.SetErr(&stderr)
		report := (&progress{cmd: cmd}).files("Checking files", time.Now().Add(wait))
		for done := range 41 {
			report(done, 40)
		}
		got := stderr.String()
		if !shown && got != "" || shown && (!strings.Contains(got, "Checking files") || !strings.Contains(got, "/40") || !strings.HasSuffix(got, "\r\x1b[K")) {
			t.Errorf("shown = %v, got %q", shown, got)
		}
	}
}
