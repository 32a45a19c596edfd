package identity

import (
	"slices"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/schema"
)

// offboarded is the story in the package's comment.
const offboarded = "3.5 log ana old.ana; 4 renamed 7 ana old.ana; 9 member 7 old.ana; " +
	"9 account 7 old.ana ~old.ana@y; 9 account 8 mia ana ~mia@y ~ana@y; 4 account 8 mia ana"

func TestWhomAnEventMeans(t *testing.T) {
	for name, c := range map[string]struct {
		story, key string
		want       map[float64]string
	}{
		"before two renames":  {"2.5 log a b; 3.5 log b c; 9 group 1 c", "a", map[float64]string{1.5: "1", 2.5: "1", 2.6: "-"}},
		"an address again":    {"2.5 log a -; 3 deleted 1 a; 5 created 2 a", "a", map[float64]string{1.5: "1", 2.5: "1", 3.5: "2"}},
		"a holder unseen":     {"2.1 log - a; 2.5 log a -; 3 created 2 a", "a", map[float64]string{2.2: "-", 2.6: "2"}},
		"a lost handover":     {"3 deleted 1 a; 3 created 2 a", "a", map[float64]string{1.5: "1", 2.5: "?", 3.5: "2"}},
		"a lost deletion":     {"3 deleted 1 a; 6 created 2 a", "a", map[float64]string{2.5: "1", 3.5: "2"}},
		"a lost rename":       {"3 renamed 7 a b", "b", map[float64]string{2.5: "7", 8: "7"}},
		"an alias":            {"9 group 1 a b", "b", map[float64]string{2: "1"}},
		"offboarded":          {offboarded, "ana", map[float64]string{2: "7", 5: "8"}},
		"an alias domain":     {offboarded, "ana@y", map[float64]string{2: "7", 5: "8"}},
		"made while it ran":   {"3.01 log - a; 3 created 2 a", "a", map[float64]string{3.02: "2"}},
		"deleted as it ran":   {"3.02 log a -; 3 deleted 1 a", "a", map[float64]string{3.01: "1", 3.02: "1"}},
		"there and back":      {"3 renamed 7 a b; 4 added 8 a; 5 removed 8 a; 4.5 log a -; 6.5 log b a; 7 renamed 7 b a", "a", map[float64]string{2: "7", 4.2: "8", 8: "7"}},
		"a deleted account":   {"3.5 gone 7 a; 9 account 8 a", "a", map[float64]string{3.4: "7", 3.6: "8"}},
		"two clocks":          {"3.5 gone 7 a; 3.5001 log a -; 9 account 8 a", "a", map[float64]string{3.5001: "7"}},
		"renamed and deleted": {"3.5 gone 7 a; 3.2 log a b; 3.5 log b -; 9 account 8 a", "b", map[float64]string{3.3: "7"}},
		"dots at Gmail":       {"9 member 7 kim.vale@gmail.com", "kimvale@googlemail.com", map[float64]string{2: "7"}},
		"dots elsewhere":      {"9 member 7 kim.vale@z", "kimvale@z", map[float64]string{2: "-"}},
	} {
		for at, want := range c.want {
			if got := ids(tell(c.story).Member(address(c.key), day(at))); got != want {
				t.Errorf("%s: on day %v got %s; want %s", name, at, got, want)
			}
		}
	}
}

func TestARenamedGroupGoesByItsOwnRowAndNotItsRowInAnother(t *testing.T) {
	d := tell("2 group 1 a; 9 group 1 b a; 9 member 1 a")
	if got := d.Of("1", "", day(9)).Email; got != "b@x" {
		t.Errorf("the group is called %s", got)
	}
}

func TestWhichRowsAreOnePerson(t *testing.T) {
	for name, c := range map[string]struct {
		story string
		want  bool
	}{
		"in one snapshot":            {"9 member 7 a; 9 member 8 a", true},
		"one has always been there":  {"3 removed 7 a; 9 member 8 a", true},
		"one is no account":          {"9 account 7 a; 3 added 8 a; 5 removed 8 a", true},
		"one after the other":        {"3 removed 7 a; 5 added 8 a; 9 member 8 a", false},
		"both are accounts":          {"3.5 gone 7 a; 9 account 8 a; 9 member 8 a", false},
		"between two of one's turns": {"3 renamed 7 a b; 4 added 8 a; 5 removed 8 a; 7 renamed 7 b a", false},
		"at Gmail, in turn":          {"3 removed 7 k.v@gmail.com; 5 added 8 kv@gmail.com", true},
	} {
		d := tell(c.story)
		if got := d.Of("7", "", day(1)) == d.Of("8", "", day(1)); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
	if got := ids(tell("3 removed - a; 9 member 7 a").Of("", "a@x", day(2))); got != "7" {
		t.Errorf("a row with no id is %s's", got)
	}
}

func TestWhatANameMeans(t *testing.T) {
	const groups = "9 group 1 finance money; 9 group 2 sales; 9 group 3 sales@y; 9 group 4 money@y; 5 deleted 5 old"
	for name, c := range map[string]struct {
		story, name  string
		from, to     float64
		want, remark string
	}{
		"an id":                     {offboarded, "8", 1, 2, "8", ""},
		"an address at its time":    {offboarded, " Ana@X ", 1, 2, "7", ""},
		"an alias at its time":      {offboarded, "ana@x", 5, 6, "8", "was the own address of old.ana@x"},
		"an address beats an alias": {offboarded, "ana@x", 1, 9, "7", ""},
		"a short name":              {offboarded, "ana", 1, 2, "7", ""},
		"an alias domain":           {offboarded, "old.ana@y", 5, 6, "7", ""},
		"not yet hers":              {offboarded, "old.ana@x", 1, 2, "7", "nearest holder"},
		"no longer hers":            {"3 renamed 7 a b", "a@x", 5, 6, "7", "nearest holder, b@x"},
		"several in a period":       {"3.5 gone 7 a; 9 account 8 a; 5 added 8 a", "a@x", 1, 9, "7 8", "changed hands"},
		"a successor, perhaps":      {"3 renamed 7 a b; 8 added 8 a", "a@x", 5, 6, "7 8", "nearest holder"},
		"a short address":           {groups, "finance", 1, 2, "1", ""},
		"beats a short alias":       {groups, "money", 1, 2, "4", ""},
		"a display name":            {groups, "the 2", 1, 2, "2", ""},
		"a deleted group":           {groups, "old", 7, 8, "5", "nearest holder"},
		"a name that fits two":      {groups, "sales", 1, 2, "", `2 members fit "sales", such as sales@x and sales@y`},
		"a misspelt name":           {groups, "finanse@x", 1, 2, "", ""},
	} {
		match, err := tell(c.story).Find(c.name, AnyMember, Span{day(c.from), day(c.to)})
		if err != nil {
			match.Remark = err.Error()
		}
		if ids(match.Who...) != c.want || !strings.Contains(match.Remark, c.remark) || c.remark == "" && match.Remark != "" {
			t.Errorf("%s: got %q and %q; want %q and %q", name, ids(match.Who...), match.Remark, c.want, c.remark)
		}
	}
	if match, _ := tell(offboarded).Find("old.ana", OnlyGroup, Span{}); len(match.Who) > 0 {
		t.Errorf("a person was found as a group: %s", ids(match.Who...))
	}
}

func TestWhomALeaversAddressMeans(t *testing.T) {
	for name, c := range map[string]struct {
		story, name string
		left        float64
		want        string
		isOwn       bool
	}{
		"renamed afterwards":     {offboarded, "ana", 2, "7", true},
		"renamed long before":    {offboarded, "ana", 8, "7", true},
		"in an alias domain":     {offboarded, "ana@y", 8, "7", true},
		"it went to a group":     {"3.5 log ana old.ana; 4 renamed 7 ana old.ana; 3.6 log - ana; 4 created 1 ana", "ana", 4, "7", true},
		"a successor comes":      {"3.5 log a -; 4 removed 7 a; 7 added 8 a", "a", 4, "7", true},
		"the successor leaves":   {"1.5 log a -; 2 removed 7 a; 3 added 8 a", "a", 8, "8", true},
		"both had it about then": {"3.5 log a b; 4 renamed 7 a b; 4 added 8 a", "a", 4.2, "7 8", true},
		"only ever an alias":     {"9 account 8 mia m", "m", 4, "8", false},
		"misspelt":               {offboarded, "anna", 4, "", false},
	} {
		match, _ := tell(c.story).Leaver(address(c.name), Span{day(c.left - 2), day(c.left)})
		if ids(match.Who...) != c.want || match.IsOwn != c.isOwn {
			t.Errorf("%s: got %q, %v; want %q, %v", name, ids(match.Who...), match.IsOwn, c.want, c.isOwn)
		}
	}
}

func TestAnIDDecidesUnlessTheRowWasEdited(t *testing.T) {
	d := tell(offboarded)
	for name, want := range map[string]bool{"ana@x": true, "OLD.ana@y": true, "": true, "mia@x": false, "new@x": false} {
		if got := d.Identified("7", name, AnyMember) != nil; got != want {
			t.Errorf("beside %q the id counts: %v", name, got)
		}
	}
}

func TestANameThatWasNeverSeen(t *testing.T) {
	d := tell("9 member 7 ana; 9 member 8 anne; 9 group 1 finance")
	for name, want := range map[string]string{
		"anna@x": "The record has never named anna@x. Did you mean ana@x or anne@x?",
		"fin":    "The record has never named fin. Did you mean finance@x?",
		"zzzzzz": "The record has never named zzzzzz. Check the spelling.",
	} {
		if got := d.NeverSeen(name, AnyMember); got != want {
			t.Errorf("got %q; want %q", got, want)
		}
	}
}

func TestARestoredAccountIsNotGone(t *testing.T) {
	for story, want := range map[string]bool{"3.5 log a -; 4 removed 7 a": true, "3.5 log a -; 4 removed 7 a; 6 added 7 a": false} {
		if got := tell(story).Of("7", "a@x", day(1)).IsGone(day(8)); got != want {
			t.Errorf("%s: gone is %v", story, got)
		}
	}
}

func TestGroupsAgreeWithTheDirectory(t *testing.T) {
	groups := NewGroups([]schema.Group{
		{GroupID: "0a", Email: "a@x", Aliases: []string{"b@x", "c@x"}}, {GroupID: "0b", Email: "b@x"},
	})
	d := tell("9 group 0a a b c; 9 group 0b b")
	for _, name := range []string{"0A", "a@x", "B@x", "c@x"} {
		match, _ := d.Find(name, OnlyGroup, Instant(day(9)))
		if got := groups.Find(name).GroupID; got != ids(match.Who...) {
			t.Errorf("%s is %s in one, and %s in the other", name, got, ids(match.Who...))
		}
	}
}

func TestAShortNameIgnoresTheCopyOfAnAddressInAnAliasDomain(t *testing.T) {
	d := tell("9 account 8 mia ~mia@y; 2 renamed 7 fay b; 6 created 1 fay; 8 unaliased 1 fay@y")
	short, err := d.Find("fay", AnyMember, Instant(day(4)))
	whole, _ := d.Find("fay@x", AnyMember, Instant(day(4)))
	if err != nil || len(short.Who) == 0 || !slices.Equal(short.Who, whole.Who) {
		t.Errorf("got %q and %v; the whole address gives %q", ids(short.Who...), err, ids(whole.Who...))
	}
}
