package history

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// TestStretches writes each observation as a letter and a minute: i and o for snapshots that saw the member in and out,
// which take two minutes; a, r, d and c for an addition, a removal, a deletion and a creation.
func TestStretches(t *testing.T) {
	kinds := map[rune]observationKind{'i': seenIn, 'o': seenOut, 'a': added, 'r': removed, 'd': cleared, 'c': created}
	for name, c := range map[string]struct{ observations, want string }{
		"snapshots alone":                         {"o10 i20 i30 o40", "10-20 30-40 sure"},
		"timed by the log":                        {"o10 a15 i20 r25 o30", "15-15 25-25 sure"},
		"left and came back":                      {"i10 r13 a17 i20", "-- 13-13 sure, 17-17 -- sure"},
		"a lost removal":                          {"o10 a15 o20", "15-15 15-20"},
		"a lost addition":                         {"o10 r15 o20", "10-15 15-15"},
		"added twice":                             {"i10 a15 i20", "-- 10-15 sure, 15-15 -- sure"},
		"removed, and yet seen":                   {"i10 r15 i20", "-- 15-15 sure, 15-20 -- sure"},
		"added while the snapshot ran, and seen":  {"o10 i20 a21", "21-21 -- sure"},
		"added while it ran, too late for it":     {"o20 a21 i30", "21-21 -- sure"},
		"removed while it ran, and not seen":      {"i10 o20 r21", "-- 21-21 sure"},
		"a deletion ends a membership":            {"i10 d15 o20", "-- 15-15 sure"},
		"a deletion or a ban shows no membership": {"d5 o10", ""},
		"a founder with no event":                 {"c5 i10", "5-10 -- sure"},
	} {
		var seen, logged []observation
		for word := range strings.FieldsSeq(c.observations) {
			var letter rune
			var minute int64
			_, _ = fmt.Sscanf(word, "%c%d", &letter, &minute)
			if m := (observation{kind: kinds[letter], at: minute * int64(time.Minute), until: (minute + 2) * int64(time.Minute)}); m.isLogged() {
				logged = append(logged, m)
			} else {
				seen = append(seen, m)
			}
		}
		edge := func(earliest, latest moment) string {
			if timeOf(earliest) == nil {
				return "--"
			}
			return fmt.Sprintf("%d-%d", timeOf(earliest).Minute(), timeOf(latest).Minute())
		}
		var got []string
		for _, s := range stretchesOf(interleave(seen, logged), nil) {
			got = append(got, edge(s.outer.from, s.inner.from)+" "+edge(s.inner.to, s.outer.to)+strings.Repeat(" sure", min(1, len(s.certain))))
		}
		if got := strings.Join(got, ", "); got != c.want {
			t.Errorf("%s: got %q; want %q", name, got, c.want)
		}
	}
}

func TestAPathNamesWhoEndedItOnlyIfNoOtherStepCanHaveEndedFirst(t *testing.T) {
	logged := stretch{outer: interval{0, 20}, inner: interval{0, 20}, removedBy: "ana"}
	for earliestEnd, want := range map[moment]string{15: "", 25: "ana"} {
		unlogged := stretch{outer: interval{0, 30}, inner: interval{0, earliestEnd}}
		if got := logged.and(unlogged).removedBy; got != want {
			t.Errorf("beside a step that ended from %d on, it names %q; want %q", earliestEnd, got, want)
		}
	}
}

func TestTwoPathsNameWhoEndedThemOnlyIfTheOtherCannotHaveLastedLonger(t *testing.T) {
	logged := stretch{outer: interval{0, 20}, inner: interval{0, 20}, removedBy: "ana"}
	for latestEnd, want := range map[moment]string{15: "ana", 25: ""} {
		unlogged := stretch{outer: interval{0, latestEnd}, inner: interval{0, 10}}
		if got := logged.or(unlogged).removedBy; got != want {
			t.Errorf("beside a path that ended by %d, it names %q; want %q", latestEnd, got, want)
		}
	}
}
