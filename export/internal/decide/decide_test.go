package decide

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/compare"
	"github.com/groupsnap/groupsnap/schema"
)

func TestRecord(t *testing.T) {
	// Each letter is a state of the record, and - is "there is none".
	record := func(state rune) *rune {
		if state == '-' {
			return nil
		}
		return &state
	}
	for name, c := range map[string]struct {
		known   rune
		answers string
		value   rune
		next    Step
	}{
		"no answer yet":                       {'a', "", 'a', AskNow},
		"unchanged needs one witness":         {'a', "a", 'a', Done},
		"a difference needs two":              {'a', "b", 'a', AskNow},
		"two agree":                           {'a', "bb", 'b', Done},
		"two disagree":                        {'a', "ba", 'a', AskLater},
		"the third sides with the first":      {'a', "bab", 'b', Done},
		"the third sides with what was known": {'a', "baa", 'a', Done},
		"no two agree":                        {'a', "bcd", 'a', Undecided},
		"unlisted and not found":              {'a', "--", '-', Done},
		"unlisted but found":                  {'a', "-a", 'a', Done},
		"unlisted, and found changed":         {'a', "-b", 'a', AskNow},
		"listed but not found":                {'a', "b-", 'a', AskLater},
		"still not found after the pause":     {'a', "b--", '-', Done},
		"new":                                 {'-', "aa", 'a', Done},
		"a stale listing of a deleted one":    {'-', "a--", '-', Done},
	} {
		var answers []*rune
		for _, state := range c.answers {
			answers = append(answers, record(state))
		}
		value, next := Record(record(c.known), answers, func(a, b *rune) bool { return *a == *b })
		if got := *cmp.Or(value, new('-')); got != c.value || next != c.next {
			t.Errorf("%s: got %c and step %d", name, got, next)
		}
	}
}

// people reads "a b! G *": a member, an owner, a nested group and the whole organisation. c? has no role.
func people(text string) (rows []schema.Member) {
	for word := range strings.FieldsSeq(text) {
		id := strings.TrimRight(word, "!?")
		m := schema.Member{MemberID: id, Email: id + "@x", Role: schema.RoleMember, Type: schema.TypeUser}
		switch {
		case word == "*":
			m.Type = schema.TypeCustomer
		case word == "G":
			m.Type = schema.TypeGroup
		case strings.HasSuffix(word, "!"):
			m.Role = schema.RoleOwner
		case strings.HasSuffix(word, "?"):
			m.Role = ""
		}
		rows = append(rows, m)
	}
	return compare.Sort(rows)
}

// story is what Google says. Lists are given in turn, and the last repeats.
type story struct {
	known      string // "never" for a baseline
	knownCount int    // beside the known rows' own number
	lists      []string
	count      int
	gets       string // those for whom members.get says yes; "fail" if it gives no answer
	nested     string // those who are in G
}

// play answers each question, and returns the questions and the verdict in short.
func (s story) play() (string, string) {
	known := Known{Rows: people(s.known), Tracked: true, Whole: true}
	if known.Count = len(known.Rows) + s.knownCount; s.known == "never" {
		known = Known{}
	}
	var readings []Reading
	var asked []string
	for v := (Verdict{Next: AskNow}); ; v = Members(known, readings) {
		switch {
		case v.Next == Done:
			return strings.Join(asked[1:], ", "), describe(v)
		case len(v.Get) > 0:
			for _, key := range v.Get {
				get := Get{Failed: s.gets == "fail"}
				if yes := people(s.gets); slices.ContainsFunc(yes, func(m schema.Member) bool { return m.MemberID == key }) {
					get.Member = &yes[slices.IndexFunc(yes, func(m schema.Member) bool { return m.MemberID == key })]
				}
				readings[len(readings)-1].Gets[key] = get
			}
			asked = append(asked, "get "+strings.Join(v.Get, " "))
		case len(v.FindNested) > 0:
			for _, key := range v.FindNested {
				readings[len(readings)-1].Nested[key] = strings.Contains(s.nested, key)
			}
			asked = append(asked, "nested")
		default:
			reading := Reading{Count: s.count, Late: v.Next == AskLater, Gets: map[string]Get{}, Nested: map[string]bool{}}
			switch list := s.lists[min(len(readings), len(s.lists)-1)]; list {
			case "404", "gone", "403":
				reading.Err, reading.NotFound, reading.Gone = errors.New(list), list != "403", list == "gone"
			default:
				reading.List = compare.KeepKnown(known.Rows, people(list))
			}
			readings, asked = append(readings, reading), append(asked, map[bool]string{false: "list", true: "wait"}[reading.Late])
		}
	}
}

func describe(v Verdict) string {
	var words []string
	for _, m := range v.Rows {
		words = append(words, m.MemberID+map[string]string{schema.RoleOwner: "!", "": "?"}[m.Role])
	}
	switch {
	case errors.Is(v.Problem, ErrListedButGone):
		words = append(words, "(gone)")
	case errors.Is(v.Problem, ErrShort):
		words = append(words, "(short)")
	case errors.Is(v.Problem, ErrUndecided):
		words = append(words, "(open)")
	case v.Problem != nil:
		words = append(words, "(unreadable)")
	}
	return strings.Join(words, " ")
}

func TestMembers(t *testing.T) {
	l := func(lists ...string) []string { return lists }
	for name, c := range map[string]struct {
		story
		asked, verdict string
	}{
		"unchanged costs nothing":       {story{known: "a b", lists: l("b a"), count: 2}, "", "a b"},
		"a role left out is unchanged":  {story{known: "a!", lists: l("a?"), count: 1}, "", "a!"},
		"an addition":                   {story{known: "a", lists: l("a b"), count: 2, gets: "b"}, "get b", "a b"},
		"an addition takes get's role":  {story{known: "a", lists: l("a b?"), count: 2, gets: "b!"}, "get b", "a b!"},
		"a removal":                     {story{known: "a b", lists: l("a"), count: 1}, "get b", "a"},
		"a new role":                    {story{known: "a", lists: l("a!"), count: 1, gets: "a!"}, "get a", "a!"},
		"a wrong role":                  {story{known: "a", lists: l("a!", "a"), count: 1, gets: "a"}, "get a, wait", "a"},
		"a role that stays in dispute":  {story{known: "a", lists: l("a!"), count: 1, gets: "a"}, "get a, wait, get a", "a (open)"},
		"one stale list":                {story{known: "a", lists: l("a b", "a"), count: 1}, "get b, wait", "a"},
		"a list that stays stale":       {story{known: "a", lists: l("a b"), count: 1}, "get b, wait, get b", "a (open)"},
		"the count outvotes get":        {story{known: "a", lists: l("a b"), count: 2}, "get b, wait, get b", "a b"},
		"the count shows a stale list":  {story{known: "a b", lists: l("a b", "a"), count: 1}, "wait, get b", "a"},
		"one member swapped":            {story{known: "a", lists: l("b", "a"), count: 1, gets: "a"}, "get a b, wait", "a"},
		"a swap that lasts":             {story{known: "a", lists: l("b"), count: 1, gets: "a"}, "get a b, wait, get a b", "a (open)"},
		"bouncing, and counted":         {story{known: "a b", lists: l("a"), count: 2, gets: "b"}, "get b", "a b"},
		"bouncing, and not counted":     {story{known: "a b", lists: l("a"), count: 1, gets: "b"}, "get b, wait, get b", "a b"},
		"still bouncing needs no wait":  {story{known: "a b", knownCount: -1, lists: l("a"), count: 1, gets: "b"}, "get b", "a b"},
		"bouncing, with a new role":     {story{known: "a b", lists: l("a"), count: 2, gets: "b!"}, "get b, wait, get b", "a b!"},
		"bouncing beside a nested one":  {story{known: "G b", lists: l("G"), count: 2, gets: "b"}, "get b, nested", "G b"},
		"left, but has another way in":  {story{known: "G b", lists: l("G"), count: 1, gets: "b", nested: "b"}, "get b, nested, list, get b, nested", "G"},
		"left, but everyone is in":      {story{known: "* b", lists: l("*"), count: 1, gets: "b"}, "get b, list, get b", "*"},
		"bouncing in both, and counted": {story{known: "G b", lists: l("G"), count: 2, gets: "b", nested: "b"}, "get b, nested, list, get b, nested, wait, get b, nested", "G b"},
		"a yes cannot add a nested one": {story{known: "G", lists: l("G b", "G"), count: 2, gets: "b", nested: "b"}, "list, wait", "G (short)"},
		"everyone, whom get denies":     {story{known: "a", lists: l("* a"), count: 1}, "list, get *", "* a"},
		"everyone, beside a counted G":  {story{known: "G a", lists: l("* G a"), count: 2}, "list, get *", "* G a"},
		"one list without everyone":     {story{known: "* a", knownCount: -1, lists: l("a", "* a"), count: 1}, "get *, list", "* a"},
		"two lists without everyone":    {story{known: "* a", knownCount: -1, lists: l("a"), count: 1}, "get *, list, get *", "a"},
		"get fails, and two lists do":   {story{known: "a b", lists: l("a c"), count: 2, gets: "fail"}, "get b c, list, get b c", "a c"},
		"but not two short lists":       {story{known: "a b", lists: l("a"), count: 2, gets: "fail"}, "get b, list, get b, wait, get b", "a b (open)"},
		"emptied":                       {story{known: "a b c d e", lists: l(""), count: 0}, "list, get a b c", ""},
		"one empty list":                {story{known: "a b c d e", lists: l("", "a b c d e"), count: 5}, "wait", "a b c d e"},
		"a short list asks about each":  {story{known: "a b c d e", lists: l(""), count: 1, gets: "e"}, "wait, get a b c d e", "e"},
		"a sample that fails asks all":  {story{known: "a b c d e", lists: l(""), gets: "a e"}, "list, get a b c, get d e, wait, get a b c, get d e", "a e"},
		"so does an uncounted member":   {story{known: "a b c d e", knownCount: -1, lists: l(""), gets: "e"}, "list, get a b c d e", "e"},
		"a count that is too high":      {story{known: "a", lists: l("a"), count: 2}, "wait", "a (short)"},
		"not found for a moment":        {story{known: "a", lists: l("404", "a"), count: 1}, "wait", "a"},
		"not found after the pause":     {story{known: "a", lists: l("404", "gone"), count: 1}, "wait", "(gone)"},
		"first not found after a pause": {story{known: "a", lists: l("a", "gone", "a"), count: 0}, "wait, wait", "a"},
		"there, but without a list":     {story{known: "a", lists: l("404"), count: 1}, "wait", "(unreadable)"},
		"refused":                       {story{known: "a", lists: l("403"), count: 1}, "", "(unreadable)"},
		"a baseline":                    {story{known: "never", lists: l("a b"), count: 2}, "", "a b"},
		"a short baseline":              {story{known: "never", lists: l("a", "a b"), count: 2}, "wait", "a b"},
		"a baseline without roles":      {story{known: "never", lists: l("a?", "a!"), count: 1}, "wait", "a!"},
	} {
		if asked, verdict := c.play(); asked != c.asked || verdict != c.verdict {
			t.Errorf("%s: asked %q, and decided %q; want %q, %q", name, asked, verdict, c.asked, c.verdict)
		}
	}
}

func settings(text string) (rows []schema.Setting) {
	for word := range strings.FieldsSeq(text) {
		name, value, _ := strings.Cut(word, "=")
		rows = append(rows, schema.Setting{Setting: name, Value: value})
	}
	return rows
}

func TestSettings(t *testing.T) {
	for name, c := range map[string]struct {
		groups, changed    int // the other groups go from before to before
		before, now, other string
		want               int
	}{
		"a new value":                       {20, 20, "a=1", "a=2", "", 20},
		"a key that is left out":            {20, 1, "a=1 b=1", "b=1", "", 0},
		"a text that is cleared":            {20, 1, "a=1 customFooterText=x", "a=1", "", 1},
		"a text that goes for all":          {20, 20, "a=1 customFooterText=x", "a=1", "", 0},
		"a key that comes for one":          {20, 1, "a=1", "a=1 b=1", "", 1},
		"a key that comes for all of ten":   {10, 10, "a=1", "a=1 b=1", "", 0},
		"a key that comes for all of nine":  {9, 9, "a=1", "a=1 b=1", "", 9},
		"a key that the others had already": {20, 1, "a=1", "a=1 b=1", "a=1 b=1", 0},
		"a text that the others had":        {20, 1, "a=1", "a=1 customReplyTo=x", "a=1 customReplyTo=y", 1},
	} {
		var rollout Rollout
		var changes []schema.Change
		for i := range c.groups {
			before, now := settings(c.before), settings(c.now)
			if i >= c.changed {
				before, now = settings(cmp.Or(c.other, c.before)), settings(cmp.Or(c.other, c.before))
			}
			now = KeepSettings(before, now, time.Unix(1, 0))
			changes = append(changes, rollout.Add(before, now, compare.Settings(schema.Group{}, before, now, time.Time{}))...)
		}
		if changes = append(changes, rollout.Rest()...); len(changes) != c.want {
			t.Errorf("%s: got %d changes; want %d", name, len(changes), c.want)
		}
	}
}

func TestASettingThatIsLeftOutSaysWhenItWasRead(t *testing.T) {
	first := time.Unix(1, 0)
	rows := KeepSettings(KeepSettings(settings("a=1 b=1"), settings("b=1"), first), settings("b=1"), time.Unix(2, 0))
	changes := compare.Settings(schema.Group{}, rows, settings("a=2 b=2"), time.Unix(3, 0))
	if got := fmt.Sprint(changes[0].Since.Unix(), changes[1].Since.Unix()); got != "1 3" {
		t.Errorf("the changes are since %s; want 1 3", got)
	}
}

func TestASettingThatNoLongerAppliesIsDropped(t *testing.T) {
	const open, closed, who = "allowExternalMembers=true", "allowExternalMembers=false", " whoCanAddExternalMembers=ALL"
	for name, c := range map[string]struct {
		before, answer string
		rows, changes  int
	}{
		"the group is closed":            {open + who, closed, 1, 1},
		"an earlier release had kept it": {closed + who, closed, 1, 0},
		"left out of an open group":      {open + who, open, 2, 0},
		"still sent":                     {closed + who, closed + who + "_OWNERS", 2, 1},
	} {
		rows := KeepSettings(settings(c.before), settings(c.answer), time.Unix(1, 0))
		changes := compare.Settings(schema.Group{}, settings(c.before), rows, time.Time{})
		if len(rows) != c.rows || len(changes) != c.changes {
			t.Errorf("%s: got %v and %v", name, rows, changes)
		}
	}
}

func TestTheWholeOrganisationIsNoWayInForAnOutsider(t *testing.T) {
	known := Known{Rows: people("* b"), Count: 2, Whole: true, Tracked: true}
	outsider := &known.Rows[slices.IndexFunc(known.Rows, func(m schema.Member) bool { return m.MemberID == "b" })]
	outsider.External = true
	// Two lists and the count lack them, as when their mail bounces, but members.get finds them.
	reading := Reading{List: people("*"), Count: 1, Gets: map[string]Get{"b": {Member: outsider}}}
	late := reading
	late.Late = true
	if got := describe(Members(known, []Reading{reading, late})); got != "* b" {
		t.Errorf("the members are %q", got)
	}
}
