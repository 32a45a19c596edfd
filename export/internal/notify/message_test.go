package notify

import (
	"slices"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/schema"
)

func TestAListThatIsCutAtTheCapSaysHowManyMore(t *testing.T) {
	for name, c := range map[string]struct {
		changes, findings int
		want              []string
	}{
		"both just fit":    {MaxItems, MaxItems, nil},
		"one more change":  {MaxItems + 1, MaxItems, []string{"… and 1 more. See them all with: changes"}},
		"one more finding": {MaxItems, MaxItems + 1, []string{"… and 1 more. See them all with: findings"}},
		"more of both": {MaxItems + 7, MaxItems + 300,
			[]string{"… and 7 more. See them all with: changes", "… and 300 more. See them all with: findings"}},
	} {
		m := &Message{
			Changes: make([]Change, MaxItems), ChangeCount: c.changes, ChangesCommand: "changes",
			Findings: make([]schema.Finding, MaxItems), FindingCount: c.findings, FindingsCommand: "findings",
		}
		var got []string
		items := 0
		for _, line := range m.lines() {
			if strings.HasPrefix(line, "•") {
				items++
			} else if strings.Contains(line, "more") {
				got = append(got, line)
			}
		}
		if items != 2*MaxItems || !slices.Equal(got, c.want) {
			t.Errorf("%s: got %d items and %q; want %d and %q", name, items, got, 2*MaxItems, c.want)
		}
	}
}
