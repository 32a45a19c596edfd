package decide

import (
	"cmp"
	"slices"

	"github.com/groupsnap/groupsnap/export/internal/compare"
	"github.com/groupsnap/groupsnap/schema"
)

const (
	// sample is how many differences are always put to members.get. Past that, and
	// a call for each page, reading the list again is the cheaper witness.
	sample   = 3
	pageSize = 200
)

// trial weighs each difference between the known members and the last list.
type trial struct {
	last   *Look
	first  bool // the last look is the only one
	count  counter
	claims []claim
	// children are the nested groups, through which members.get may say yes to someone who is no direct member.
	children []string
	everyone bool // the whole organisation is a member
}

// claim is one difference that the last list shows.
type claim struct {
	compare.Difference
	key      string         // to ask members.get with
	repeated bool           // an earlier list showed it too
	before   *schema.Member // an earlier answer of members.get
}

// testimony is what members.get says to a claim.
type testimony int

const (
	silent testimony = iota // not asked, no answer, or one that proves nothing
	agrees
	denies
)

func newTrial(known Known, count counter, looks []Look) *trial {
	t := &trial{last: &looks[len(looks)-1], first: len(looks) == 1, count: count}
	differences := compare.Differences(known.Rows, t.last.List)
	if len(differences) == 0 {
		return t
	}
	listed := map[string]int{}
	for i := range t.last.List {
		m := &t.last.List[i]
		listed[m.MemberID]++
		t.everyone = t.everyone || m.Type == schema.TypeCustomer
		if m.Type == schema.TypeGroup {
			t.children = append(t.children, m.Key())
		}
	}
	earlier := looks[:len(looks)-1]
	shown := map[[2]standing]bool{}
	for _, look := range earlier {
		if look.Err == nil {
			for _, d := range compare.Differences(known.Rows, look.List) {
				shown[[2]standing{standingOf(d.Old), standingOf(d.New)}] = true
			}
		}
	}
	for _, d := range differences {
		c := claim{Difference: d, repeated: shown[[2]standing{standingOf(d.Old), standingOf(d.New)}]}
		m := d.Old
		others := 0
		if d.New != nil {
			m = d.New
			others = -1
		}
		// One account can be in a group under two addresses, which only the address tells apart.
		c.key = m.Key()
		if others+listed[m.MemberID] > 0 && m.Email != "" {
			c.key = m.Email
		}
		for _, look := range earlier {
			if get := look.Gets[c.key]; get.Member != nil {
				c.before = get.Member
			}
		}
		t.claims = append(t.claims, c)
	}
	// Those who were seen longest ago go first, so that a run that cannot ask about all still moves on.
	removals := 0
	for removals < len(t.claims) && t.claims[removals].New == nil {
		removals++
	}
	slices.SortStableFunc(t.claims[:removals], func(a, b claim) int { return a.Old.ReadAt.Compare(b.Old.ReadAt) })
	return t
}

type standing struct{ key, email, role, status string }

func standingOf(m *schema.Member) standing {
	if m == nil {
		return standing{}
	}
	return standing{m.Key(), m.Email, m.Role, m.Status}
}

// question returns what must be asked before the claims can be ruled on.
func (t *trial) question() (_ Verdict, needed bool) {
	many := len(t.claims) > sample+len(t.last.List)/pageSize
	nestedAddition := t.nests() && slices.ContainsFunc(t.claims, func(c claim) bool { return c.Old == nil })
	if t.first && (many || nestedAddition) {
		if t.last.StaleCount || !t.count.addsUp(t.last.Count, t.last.List) {
			return Verdict{Next: AskLater}, true
		}
		return Verdict{Next: AskNow}, true
	}
	// Two lists stand for members.get while the sample bears them out. A known member
	// whom Google does not count is also one whom it does not list.
	spare := many && t.count.usual >= 0 &&
		!slices.ContainsFunc(t.claims[:sample], func(c claim) bool { return t.testimony(c) == denies })
	ask := Verdict{Next: AskNow, Children: t.children}
	for i, c := range t.claims {
		get, asked := t.last.Gets[c.key]
		_, searched := t.last.Nested[c.key]
		switch {
		case !asked && (i < sample || !spare || !t.listsProve(c)):
			ask.Get = append(ask.Get, c.key)
		case get.Member != nil && len(t.children) > 0 && !searched && (c.New == nil || c.Old == nil && t.last.Late):
			ask.FindNested = append(ask.FindNested, c.key)
		}
	}
	return ask, len(ask.Get)+len(ask.FindNested) > 0
}

func (t *trial) nests() bool { return t.everyone || len(t.children) > 0 }

// listsProve reports whether two lists show a claim, and the count does not speak against them.
func (t *trial) listsProve(c claim) bool {
	surplus := t.count.surplus(t.last.Count, t.last.List)
	switch {
	case c.New == nil:
		return c.repeated && !t.last.StaleCount && surplus <= 0
	case c.Old == nil:
		return c.repeated && (surplus >= min(0, t.count.usual) || t.last.Count == 0)
	}
	return c.repeated
}

func (t *trial) testimony(c claim) testimony {
	get, asked := t.last.Gets[c.key]
	switch {
	case !asked || get.Failed:
		return silent
	case get.Member == nil && cmp.Or(c.New, c.Old).Type == schema.TypeCustomer: // it may never find that row
		return silent
	case get.Member == nil && c.New == nil:
		return agrees
	case get.Member == nil:
		return denies
	case (c.Old == nil || c.New == nil) && t.hasAnotherWayIn(c):
		return silent
	case c.New == nil && t.isAnotherRow(c, get.Member):
		return silent
	case c.New == nil:
		return denies
	case c.Old == nil && len(compare.Fields(c.New, get.Member)) == 0:
		return agrees
	case c.Old == nil:
		return silent
	}
	got := *get.Member
	compare.Fill(&got, c.Old)
	switch {
	case len(compare.Fields(c.New, &got)) == 0:
		return agrees
	case len(compare.Fields(c.Old, get.Member)) == 0 && len(compare.Fields(c.New, get.Member)) > 0:
		return denies
	}
	return silent
}

// isAnotherRow is true if members.get, asked about one of an account's two rows, answered with the one that is listed.
func (t *trial) isAnotherRow(c claim, got *schema.Member) bool {
	return c.key == c.Old.Email && got.Email != c.Old.Email && slices.ContainsFunc(t.last.List, func(m schema.Member) bool {
		return m.MemberID == got.MemberID && m.Email == got.Email
	})
}

func (t *trial) hasAnotherWayIn(c claim) bool {
	found, searched := t.last.Nested[c.key]
	outsider := c.Old != nil && c.Old.External
	return t.everyone && !outsider || found || len(t.children) > 0 && !searched
}

// rule gives the members that the witnesses bear out. open is true if a claim
// stays undecided, and denied if members.get spoke against one.
func (t *trial) rule() (rows []schema.Member, open, denied bool) {
	if len(t.claims) == 0 {
		return t.last.List, false, false
	}
	rows = make([]schema.Member, 0, len(t.last.List))
	claimed := map[*schema.Member]bool{}
	var disputed []claim
	for _, c := range t.claims {
		claimed[c.New] = true
		said := t.testimony(c)
		got := t.last.Gets[c.key].Member
		denied = denied || said == denies
		switch {
		case said == agrees, said == silent && t.listsProve(c):
			if c.New != nil {
				rows = append(rows, *c.New)
				if said == agrees {
					compare.Fill(&rows[len(rows)-1], got)
				}
			}
		case said == denies && c.New == nil:
			row, sure := unlisted(c, got)
			rows = append(rows, row)
			open = open || !sure
		case c.repeated && t.last.Late && (c.Old == nil && said == denies || c.New == nil && got != nil):
			disputed = append(disputed, c)
		default:
			open = true
			if c.Old != nil {
				rows = append(rows, *c.Old)
			}
		}
	}
	for i := range t.last.List {
		if !claimed[&t.last.List[i]] {
			rows = append(rows, t.last.List[i])
		}
	}
	// Where the lists and members.get keep disagreeing on who is there, the count decides.
	counted := t.count.surplus(t.last.Count, rows) == len(disputed) && !t.last.StaleCount
	for _, c := range disputed {
		row := cmp.Or(c.New, c.Old)
		sure := counted
		if counted && c.New == nil {
			row = new(schema.Member)
			*row, sure = unlisted(c, t.last.Gets[c.key].Member)
		}
		open = open || !sure
		if counted || c.Old != nil {
			rows = append(rows, *row)
		}
	}
	return compare.Sort(rows), open, denied
}

// unlisted is the row of a member whom only members.get finds, as when their mail bounces.
// A difference in that answer needs an earlier one that agrees.
func unlisted(c claim, got *schema.Member) (row schema.Member, sure bool) {
	row = *got
	if c.key == c.Old.Email { // it may answer with the account's other address
		row.Email = c.Old.Email
	}
	compare.Fill(&row, c.Old)
	if len(compare.Fields(c.Old, &row)) > 0 && (c.before == nil || standingOf(c.before) != standingOf(got)) {
		return *c.Old, false
	}
	return row, true
}
