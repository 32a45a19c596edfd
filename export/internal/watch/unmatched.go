package watch

import (
	"context"
	"maps"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/internal/notify"
)

// unmatchedLine is a line of the policy that matches nothing.
type unmatchedLine struct {
	// ID stays the same when the line moves in the file.
	ID   string `json:"id"`
	Text string `json:"text"`
	// IsRemark is true for a line that silences no alert by matching nothing.
	IsRemark bool `json:"is_remark"`
	// ToldIn is the snapshot whose message names it, or 0 if no run had a webhook.
	ToldIn int `json:"told_in"`
}

// unmatchedWords completes a sentence about a line, by its key in the policy.
var unmatchedWords = map[string]string{
	"sensitive_groups":  " matches no group, so it watches nothing",
	"sensitive_roles":   " matches no role that a group is known to hold, so it watches nothing",
	"exceptions":        " covers no finding",
	"accepted_problems": " covers no problem",
	"trusted_domains":   " matches no outsider",

	"separation_of_duties":        " has lines that all mean one group or role, so it keeps nothing apart",
	"separation_of_duties.groups": " matches no group, so nobody is checked for it",
	"separation_of_duties.roles":  " matches no role that a group is known to hold, so nobody is checked for it",
}

func describeUnmatched(line audit.Line) string {
	return "the policy's " + line.String() + unmatchedWords[line.Key]
}

func (l *watchList) addUnmatched(lines []audit.Line, isRemark bool) {
	for _, line := range lines {
		l.Unmatched = append(l.Unmatched,
			unmatchedLine{ID: line.Key + " " + line.Text, Text: describeUnmatched(line), IsRemark: isRemark})
	}
}

// unmatchedTexts gives the lines that match nothing and are no mere remark, and whether the room has been told of all.
func (l *watchList) unmatchedTexts() (texts []string, isTold bool) {
	isTold = true
	for _, line := range l.Unmatched {
		if !line.IsRemark {
			texts = append(texts, line.Text)
			isTold = isTold && line.ToldIn > 0
		}
	}
	return texts, isTold
}

func (l *watchList) setToldIn(canTell bool) {
	toldIn := map[string]int{}
	for _, line := range l.wasUnmatched {
		toldIn[line.ID] = line.ToldIn
	}
	for i := range l.Unmatched {
		line := &l.Unmatched[i]
		line.ToldIn = toldIn[line.ID]
		if line.ToldIn == 0 && canTell {
			line.ToldIn = l.Snapshot
		}
	}
}

// reportUnmatched logs each line. It owes a recent message again, in case its own run died: the outbox keeps only one.
func (w *Watch) reportUnmatched(ctx context.Context, s *archive.Snapshot, l *watchList) (texts []string) {
	news := map[int][]string{}
	for _, line := range l.Unmatched {
		texts = append(texts, line.Text)
		if line.IsRemark {
			w.Logger.Info(line.Text, "event", "policy_remark", "snapshot", s.Number)
		} else {
			w.Logger.Warn(line.Text, "event", "policy_unmatched", "snapshot", s.Number)
		}
		if line.ToldIn > max(0, s.Number-notify.Depth) {
			news[line.ToldIn] = append(news[line.ToldIn], line.Text)
		}
	}
	for _, number := range slices.Sorted(maps.Keys(news)) {
		w.tell(ctx, number, "policy", "a line of the policy matches nothing", news[number])
	}
	return texts
}

// Remarks words the policy's exceptions, accepted problems and trusted domains that apply to nothing in a snapshot.
func Remarks(ctx context.Context, policy *audit.Policy, s *archive.Snapshot) (texts []string, err error) {
	lines, err := policy.UnusedLines(ctx, s)
	for _, line := range lines {
		texts = append(texts, describeUnmatched(line))
	}
	return texts, err
}
