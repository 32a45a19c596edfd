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

// comparison weighs each difference between the known members and the last list.
type comparison struct {
	last        *Reading
	first       bool // the last reading is the only one
	count       counter
	differences []difference
	// children are the nested groups, through which members.get may say yes to someone who is no direct member.
	children []string
	everyone bool // the whole organisation is a member
}

// difference is one difference that the last list shows.
type difference struct {
	compare.Difference
	key        string         // to ask members.get with
	repeated   bool           // an earlier list showed it too
	earlierGet *schema.Member // an earlier answer of members.get
}

// witness is what members.get says to a difference.
type witness int

const (
	silent witness = iota // not asked, no answer, or one that proves nothing
	agrees
	denies
)

func newComparison(known Known, count counter, readings []Reading) *comparison {
	c := &comparison{last: &readings[len(readings)-1], first: len(readings) == 1, count: count}
	differences := compare.Differences(known.Rows, c.last.List)
	if len(differences) == 0 {
		return c
	}
	listed := map[string]int{}
	for i := range c.last.List {
		m := &c.last.List[i]
		listed[m.MemberID]++
		c.everyone = c.everyone || m.Type == schema.TypeCustomer
		if m.Type == schema.TypeGroup {
			c.children = append(c.children, m.Key())
		}
	}
	earlier := readings[:len(readings)-1]
	shown := map[[2]comparedFields]bool{}
	for _, reading := range earlier {
		if reading.Err == nil {
			for _, d := range compare.Differences(known.Rows, reading.List) {
				shown[[2]comparedFields{comparedFieldsOf(d.Old), comparedFieldsOf(d.New)}] = true
			}
		}
	}
	for _, found := range differences {
		d := difference{Difference: found}
		d.repeated = shown[[2]comparedFields{comparedFieldsOf(d.Old), comparedFieldsOf(d.New)}]
		m := d.Old
		others := 0
		if d.New != nil {
			m = d.New
			others = -1
		}
		// One account can be in a group under two addresses, which only the address tells apart.
		d.key = m.Key()
		if others+listed[m.MemberID] > 0 && m.Email != "" {
			d.key = m.Email
		}
		for _, reading := range earlier {
			if get := reading.Gets[d.key]; get.Member != nil {
				d.earlierGet = get.Member
			}
		}
		c.differences = append(c.differences, d)
	}
	// Those who were seen longest ago go first, so that a run that cannot ask about all still moves on.
	removals := 0
	for removals < len(c.differences) && c.differences[removals].New == nil {
		removals++
	}
	slices.SortStableFunc(c.differences[:removals], func(a, b difference) int { return a.Old.ReadAt.Compare(b.Old.ReadAt) })
	return c
}

type comparedFields struct{ key, email, role, status string }

func comparedFieldsOf(m *schema.Member) comparedFields {
	if m == nil {
		return comparedFields{}
	}
	return comparedFields{m.Key(), m.Email, m.Role, m.Status}
}

// question returns what must be asked before the differences can be resolved.
func (c *comparison) question() (_ Verdict, needed bool) {
	many := len(c.differences) > sample+len(c.last.List)/pageSize
	nestedAddition := c.nests() && slices.ContainsFunc(c.differences, func(d difference) bool { return d.Old == nil })
	if c.first && (many || nestedAddition) {
		if c.last.StaleCount || !c.count.addsUp(c.last.Count, c.last.List) {
			return Verdict{Next: AskLater}, true
		}
		return Verdict{Next: AskNow}, true
	}
	// Two lists stand for members.get while the sample bears them out. A known member
	// whom Google does not count is also one whom it does not list.
	spare := many && c.count.usual >= 0 &&
		!slices.ContainsFunc(c.differences[:sample], func(d difference) bool { return c.witness(d) == denies })
	ask := Verdict{Next: AskNow, Children: c.children}
	for i, d := range c.differences {
		get, asked := c.last.Gets[d.key]
		_, searched := c.last.Nested[d.key]
		switch {
		case !asked && (i < sample || !spare || !c.listsProve(d)):
			ask.Get = append(ask.Get, d.key)
		case get.Member != nil && len(c.children) > 0 && !searched && (d.New == nil || d.Old == nil && c.last.Late):
			ask.FindNested = append(ask.FindNested, d.key)
		}
	}
	return ask, len(ask.Get)+len(ask.FindNested) > 0
}

func (c *comparison) nests() bool { return c.everyone || len(c.children) > 0 }

// listsProve reports whether two lists show a difference, and the count does not speak against them.
func (c *comparison) listsProve(d difference) bool {
	surplus := c.count.surplus(c.last.Count, c.last.List)
	switch {
	case d.New == nil:
		return d.repeated && !c.last.StaleCount && surplus <= 0
	case d.Old == nil:
		return d.repeated && (surplus >= min(0, c.count.usual) || c.last.Count == 0)
	}
	return d.repeated
}

func (c *comparison) witness(d difference) witness {
	get, asked := c.last.Gets[d.key]
	switch {
	case !asked || get.Failed:
		return silent
	case get.Member == nil && cmp.Or(d.New, d.Old).Type == schema.TypeCustomer: // it may never find that row
		return silent
	case get.Member == nil && d.New == nil:
		return agrees
	case get.Member == nil:
		return denies
	case (d.Old == nil || d.New == nil) && c.hasAnotherWayIn(d):
		return silent
	case d.New == nil && c.isAnotherRow(d, get.Member):
		return silent
	case d.New == nil:
		return denies
	case d.Old == nil && len(compare.Fields(d.New, get.Member)) == 0:
		return agrees
	case d.Old == nil:
		return silent
	}
	got := *get.Member
	compare.Fill(&got, d.Old)
	switch {
	case len(compare.Fields(d.New, &got)) == 0:
		return agrees
	case len(compare.Fields(d.Old, get.Member)) == 0 && len(compare.Fields(d.New, get.Member)) > 0:
		return denies
	}
	return silent
}

// isAnotherRow is true if members.get, asked about one of an account's two rows, answered with the one that is listed.
func (c *comparison) isAnotherRow(d difference, got *schema.Member) bool {
	return d.key == d.Old.Email && got.Email != d.Old.Email && slices.ContainsFunc(c.last.List, func(m schema.Member) bool {
		return m.MemberID == got.MemberID && m.Email == got.Email
	})
}

func (c *comparison) hasAnotherWayIn(d difference) bool {
	found, searched := c.last.Nested[d.key]
	outsider := d.Old != nil && d.Old.External
	return c.everyone && !outsider || found || len(c.children) > 0 && !searched
}

// resolve gives the members that the witnesses bear out. open is true if a difference
// stays undecided, and denied if members.get spoke against one.
func (c *comparison) resolve() (rows []schema.Member, open, denied bool) {
	if len(c.differences) == 0 {
		return c.last.List, false, false
	}
	rows = make([]schema.Member, 0, len(c.last.List))
	differs := map[*schema.Member]bool{}
	var disputed []difference
	for _, d := range c.differences {
		differs[d.New] = true
		said := c.witness(d)
		got := c.last.Gets[d.key].Member
		denied = denied || said == denies
		switch {
		case said == agrees, said == silent && c.listsProve(d):
			if d.New != nil {
				rows = append(rows, *d.New)
				if said == agrees {
					compare.Fill(&rows[len(rows)-1], got)
				}
			}
		case said == denies && d.New == nil:
			row, sure := unlisted(d, got)
			rows = append(rows, row)
			open = open || !sure
		case d.repeated && c.last.Late && (d.Old == nil && said == denies || d.New == nil && got != nil):
			disputed = append(disputed, d)
		default:
			open = true
			if d.Old != nil {
				rows = append(rows, *d.Old)
			}
		}
	}
	for i := range c.last.List {
		if !differs[&c.last.List[i]] {
			rows = append(rows, c.last.List[i])
		}
	}
	// Where the lists and members.get keep disagreeing on who is there, the count decides.
	counted := c.count.surplus(c.last.Count, rows) == len(disputed) && !c.last.StaleCount
	for _, d := range disputed {
		row := cmp.Or(d.New, d.Old)
		sure := counted
		if counted && d.New == nil {
			row = new(schema.Member)
			*row, sure = unlisted(d, c.last.Gets[d.key].Member)
		}
		open = open || !sure
		if counted || d.Old != nil {
			rows = append(rows, *row)
		}
	}
	return compare.Sort(rows), open, denied
}

// unlisted is the row of a member whom only members.get finds, as when their mail bounces.
// A difference in that answer needs an earlier one that agrees.
func unlisted(d difference, got *schema.Member) (row schema.Member, sure bool) {
	row = *got
	if d.key == d.Old.Email { // it may answer with the account's other address
		row.Email = d.Old.Email
	}
	compare.Fill(&row, d.Old)
	if len(compare.Fields(d.Old, &row)) > 0 && (d.earlierGet == nil || comparedFieldsOf(d.earlierGet) != comparedFieldsOf(got)) {
		return *d.Old, false
	}
	return row, true
}
