package main

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// noteTally counts rows by their verdict, as in "41 on time, 2 late, 1 unknown". Passes come first, and unknown last.
func noteTally[T any](cmd *cobra.Command, rows []T, verdict func(T) string) {
	if len(rows) == 0 {
		return
	}
	counts := map[string]int{}
	for _, row := range rows {
		counts[verdict(row)]++
	}
	rank := map[string]int{"on_time": -1, "removed": -1, "unknown": 1}
	inOrder := func(a, b string) int { return cmp.Or(cmp.Compare(rank[a], rank[b]), cmp.Compare(a, b)) }
	var parts []string
	for _, name := range slices.SortedFunc(maps.Keys(counts), inOrder) {
		parts = append(parts, fmt.Sprintf("%d %s", counts[name], strings.ReplaceAll(name, "_", " ")))
	}
	note(cmd, "%s.", strings.Join(parts, ", "))
}
