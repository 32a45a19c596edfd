package report

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestFileNamesAreSafeAndNeverCollide(t *testing.T) {
	for reviewer, want := range map[string]string{"": "unassigned.xlsx", "jon.berg+x@example.com": "jon.berg+x@example.com.xlsx"} {
		got := fileNameOf(reviewer)
		if got != want {
			t.Errorf("%q gets %q; want %q", reviewer, got, want)
		}
	}
	safe := regexp.MustCompile(`^[a-z0-9_][a-z0-9@._+~-]{0,120}\.xlsx$`)
	long := strings.Repeat("a", 300)
	holders := map[string]string{}
	for _, reviewer := range []string{
		"", "unassigned", "Unassigned", "index", "jon@example.com", "Jon@example.com", "jon@example.com.", "Jon Berg", "jon_berg",
		"o'neil@example.com", "o_neil@example.com", "o/neil@example.com", `o\neil@example.com`, "../up@example.com", "c:d@example.com",
		".dot@example.com", "~$lock@example.com", "-f@example.com", "=1+1", "+1@example.com", "@x", "a\nb", "é@example.com", "è@example.com",
		"con", "NUL", "con.smith@example.com", "_con.smith@example.com", "com1.x@example.com", long + "@example.com", long + "@example.org",
	} {
		name := fileNameOf(reviewer)
		stem, _, _ := strings.Cut(name, ".")
		if !safe.MatchString(name) || slices.Contains([]string{"con", "nul", "com1"}, stem) {
			t.Errorf("%q gets the unsafe name %q", reviewer, name)
		}
		holder, isTaken := holders[name]
		if isTaken {
			t.Errorf("%q and %q both get %q", holder, reviewer, name)
		}
		holders[name] = reviewer
	}
}
