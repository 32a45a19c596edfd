package main

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestAReportWarnsOfLaterChangesToItsGroups(t *testing.T) {
	w := newWhoOffice(t)
	w.at("03-01 02:00").snapshot()
	w.at("03-01 09:00").remove("sales", "bo")
	w.at("03-02 02:00").snapshot()
	for flags, want := range map[string]string{
		"":                              "or: groupsnap access --archive",
		"--group sales":                 "or: groupsnap access --group sales --archive",
		"--group sal*":                  "or: groupsnap access --archive",
		"--group finance --group sales": "or: groupsnap access --archive",
		"--group finance":               "",
	} {
		args := []string{"report", "--at", "2026-03-01", "--out", filepath.Join(t.TempDir(), "report.html")}
		said := w.run(append(args, strings.Fields(flags)...)...).wantStatus(exitDone).stderr
		warns := strings.Contains(said, "The record knows of changes")
		if warns != (want != "") || !strings.Contains(said, want) {
			t.Errorf("with %q it said: %s", flags, said)
		}
	}
}
