package history

import (
	"strings"
	"testing"
	"time"
)

func onDay(n float64) moment { return moment(n * float64(24*time.Hour)) }

func days(from, to float64) interval { return interval{onDay(from), onDay(to)} }

// usualTimes has someone leave on day 100, with a day allowed. The log begins on day 10, and snapshots on day 50.
func usualTimes(edit func(*leaverTimes)) leaverTimes {
	t := leaverTimes{
		left: exactly(onDay(100)), deadline: exactly(onDay(101)), back: never, deleted: never,
		begins: onDay(10), first: onDay(50), last: onDay(200),
	}
	if edit != nil {
		edit(&t)
	}
	return t
}

func TestJudgingALeaversMembership(t *testing.T) {
	ended := func(earliest, latest float64) stretch {
		return stretch{outer: days(60, latest), inner: days(60, earliest), certain: intervals{days(60, earliest)}}
	}
	lasting := func(lastSeen float64) stretch {
		open := interval{onDay(60), never}
		return stretch{outer: open, inner: open, certain: intervals{{onDay(60), onDay(lastSeen) + 1}}}
	}
	backOn := func(day moment) func(*leaverTimes) {
		return func(t *leaverTimes) {
			t.isBack = true
			t.back = day
		}
	}
	eitherTime := func(t *leaverTimes) {
		t.left.earliest = onDay(80)
		t.deadline.earliest = onDay(81)
	}
	for name, c := range map[string]struct {
		stretch stretch
		edit    func(*leaverTimes)
		want    Outcome
		note    string
	}{
		"removed at the deadline":      {ended(101, 101), nil, OnTime, ""},
		"removed just after":           {ended(101.01, 101.01), nil, Late, ""},
		"both bounds are in time":      {ended(99, 101), nil, OnTime, "removed"},
		"the deadline is between them": {ended(100, 102), nil, Unknown, "removed"},
		"still there":                  {lasting(200), nil, StillMember, ""},
		"last seen before leaving":     {lasting(90), nil, Unknown, "before leaving"},
		"not read since the deadline":  {lasting(100.5), nil, Unknown, "not been read since"},
		"there is still time":          {lasting(100.5), func(t *leaverTimes) { t.last = onDay(100.5) }, StillMember, "to be removed by"},
		"in time for one leaving only": {ended(100, 100), eitherTime, Unknown, ""},
		"in time for either":           {ended(80, 80), eitherTime, OnTime, ""},
		"removed in time, and back":    {ended(100, 100), backOn(onDay(150)), OnTime, ""},
		"removed late, and back":       {ended(120, 120), backOn(onDay(150)), Late, ""},
		"kept while away":              {lasting(200), backOn(onDay(150)), Late, "not removed before they came back"},
		"back at once":                 {lasting(200), backOn(onDay(100.5)), OnTime, "back within"},
		"back, and nobody knows when":  {lasting(200), backOn(never), Unknown, "while they were away"},
		"away before the first snapshot": {lasting(200), func(t *leaverTimes) {
			backOn(onDay(150))(t)
			t.first = onDay(160)
		}, Unknown, "while they were away"},
	} {
		got, note := judgeMembership(c.stretch, usualTimes(c.edit))
		if got != c.want || !strings.Contains(note, c.note) {
			t.Errorf("%s: got %s (%s); want %s (%s)", name, got, note, c.want, c.note)
		}
	}
}

func TestJudgingALeaversOtherGroups(t *testing.T) {
	for name, c := range map[string]struct {
		edit   func(*leaverTimes)
		unread []string
		want   Outcome
		note   string
	}{
		"all was read":              {nil, nil, OnTime, "in no group"},
		"a group was not":           {nil, []string{"a", "b", "c", "d", "e"}, Unknown, "a, b, c and 2 more"},
		"deleted in time":           {func(t *leaverTimes) { t.deleted = onDay(101) }, []string{"a"}, OnTime, "deleted in time"},
		"deleted late":              {func(t *leaverTimes) { t.deleted = onDay(130) }, []string{"a"}, Unknown, "may have been in a"},
		"before the record":         {func(t *leaverTimes) { t.begins = onDay(102) }, nil, Unknown, "does not reach back"},
		"after the last snapshot":   {func(t *leaverTimes) { t.last = onDay(99) }, nil, Unknown, "before they left"},
		"deleted before a snapshot": {func(t *leaverTimes) { t.deleted, t.first = onDay(130), onDay(140) }, nil, Unknown, "deleted before"},
	} {
		got, note := judgeOtherGroups(usualTimes(c.edit), c.unread)
		if got != c.want || !strings.Contains(note, c.note) {
			t.Errorf("%s: got %s (%s); want %s (%s)", name, got, note, c.want, c.note)
		}
	}
}

func TestJudgingARemoval(t *testing.T) {
	some := []string{"x"}
	for name, c := range map[string]struct {
		facts removalFacts
		want  string
	}{
		"nothing is known":           {removalFacts{}, kindUnknown},
		"it ended":                   {removalFacts{hasEnded: true}, kindRemoved},
		"a misspelt name":            {removalFacts{neverNamed: "taem", hasEnded: true}, kindUnknown},
		"still there":                {removalFacts{isMember: true}, kindNotRemoved},
		"removed and added again":    {removalFacts{isMember: true, hasEnded: true}, kindNotRemoved},
		"there under another name":   {removalFacts{isMember: true, isFormerHolder: true}, kindNotRemoved},
		"one of two holders went":    {removalFacts{isMember: true, isFormerHolder: true, hasEnded: true}, kindUnknown},
		"another way in":             {removalFacts{hasEnded: true, otherPaths: some}, kindStillHasAccess},
		"only ever another way in":   {removalFacts{otherPaths: some}, kindStillHasAccess},
		"perhaps another way in":     {removalFacts{hasEnded: true, mayHaveAnotherPath: true}, kindUnknown},
		"a group was not read whole": {removalFacts{hasEnded: true, unread: some}, kindUnknown},
	} {
		if got, detail := judgeRemoval(c.facts); got != c.want || got == kindUnknown && detail == "" {
			t.Errorf("%s: got %s (%s); want %s", name, got, detail, c.want)
		}
	}
}
