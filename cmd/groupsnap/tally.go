package main

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/groupsnap/groupsnap/export/history"
)

// noteTally counts rows by their verdict, as in "41 on time, 2 late, 1 unknown". Passes come first, and unknown last.
func noteTally[T any](cmd *cobra.Command, rows []T, verdict func(T) string) {
	if len(rows) > 0 {
		note(cmd, "%s.", tally(rows, verdict))
	}
}

func tally[T any](rows []T, verdict func(T) string) string {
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
	return strings.Join(parts, ", ")
}

// noteTallyByReviewer counts the differences of a review in several files by who was sent each row, or else by who signed it.
// If every row was compared, it also names the reviewers who kept all of theirs.
func noteTallyByReviewer(cmd *cobra.Command, review *history.Roster, differences []history.Difference, isWhole bool) {
	isSentOut := review.ByReviewer != nil && !review.ByReviewer.IsPart
	isSeveral := slices.ContainsFunc(review.Entries, func(e history.RosterEntry) bool { return e.File != "" })
	if !isSentOut && (!review.IsReview || !isSeveral) {
		return
	}
	reviewerOf := func(suggested, signed string) string {
		if isSentOut {
			return cmp.Or(suggested, "(unassigned)")
		}
		return cmp.Or(strings.ToLower(signed), "(no reviewer)")
	}
	rows := map[string][]history.Difference{}
	for _, d := range differences {
		if d.MemberEmail != "" { // the rest are about a whole group or file
			reviewer := reviewerOf(d.SuggestedReviewer, d.Reviewer)
			rows[reviewer] = append(rows[reviewer], d)
		}
	}
	for _, reviewer := range slices.Sorted(maps.Keys(rows)) {
		note(cmd, "%s: %s.", reviewer, tally(rows[reviewer], kindOf))
	}
	keepers := map[string]bool{}
	removers := map[string]bool{}
	for _, e := range review.Entries {
		signed := ""
		if e.Reviewer != nil {
			signed = *e.Reviewer
		}
		reviewer := reviewerOf(e.SuggestedReviewer, signed)
		switch e.Decision {
		case history.Keep:
			keepers[reviewer] = true
		case history.Remove:
			removers[reviewer] = true
		}
	}
	maps.DeleteFunc(keepers, func(reviewer string, _ bool) bool { return removers[reviewer] || len(rows[reviewer]) > 0 })
	if isWhole && len(keepers) > 0 {
		note(cmd, "Kept every row: %s.", strings.Join(slices.Sorted(maps.Keys(keepers)), ", "))
	}
}
