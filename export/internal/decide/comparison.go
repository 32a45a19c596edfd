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
	differences []difference // removals first
	// children are the nested groups, through which members.get may say yes to someone who is no direct member.
	children []string
	everyone bool // the whole organisation is a member
}

// difference is one member about whom the last list and the known rows disagree.
type difference struct {
	compare.Difference
	key        string         // to ask members.get with
	repeated   bool           // an earlier list showed it too
	earlierGet *schema.Member // what members.get found beside an earlier list, or nil
}

func (d difference) isAddition() bool { return d.Old == nil }
func (d difference) isRemoval() bool  { return d.New == nil }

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
	rowsByID := map[string]int{}
	for i := range c.last.List {
		m := &c.last.List[i]
		rowsByID[m.MemberID]++
		switch m.Type {
		case schema.TypeCustomer:
			c.everyone = true
		case schema.TypeGroup:
			c.children = append(c.children, m.Key())
		}
	}
	earlier := readings[:len(readings)-1]
	shown := differencesIn(earlier, known)
	removals := 0
	for _, found := range differences {
		d := difference{Difference: found, key: keyToAsk(found, rowsByID), repeated: shown[beforeAndAfter(found)]}
		for _, reading := range earlier {
			d.earlierGet = cmp.Or(reading.Gets[d.key].Member, d.earlierGet)
		}
		if d.isRemoval() {
			removals++
		}
		c.differences = append(c.differences, d)
	}
	// Those who were seen longest ago go first, so that a run that cannot ask about all still moves on.
	slices.SortStableFunc(c.differences[:removals], func(a, b difference) int { return a.Old.ReadAt.Compare(b.Old.ReadAt) })
	return c
}

// keyToAsk is the address for an account that is in the group under two, since only the address tells those apart.
func keyToAsk(d compare.Difference, rowsByID map[string]int) string {
	m := cmp.Or(d.New, d.Old)
	otherRows := rowsByID[m.MemberID]
	if d.New != nil {
		otherRows--
	}
	if otherRows > 0 && m.Email != "" {
		return m.Email
	}
	return m.Key()
}

func differencesIn(readings []Reading, known Known) map[[2]comparedFields]bool {
	shown := map[[2]comparedFields]bool{}
	for _, reading := range readings {
		if reading.Err != nil {
			continue
		}
		for _, d := range compare.Differences(known.Rows, reading.List) {
			shown[beforeAndAfter(d)] = true
		}
	}
	return shown
}

type comparedFields struct{ key, email, role, status string }

func comparedFieldsOf(m *schema.Member) comparedFields {
	if m == nil {
		return comparedFields{}
	}
	return comparedFields{key: m.Key(), email: m.Email, role: m.Role, status: m.Status}
}

func beforeAndAfter(d compare.Difference) [2]comparedFields {
	return [2]comparedFields{comparedFieldsOf(d.Old), comparedFieldsOf(d.New)}
}

// question returns what must be asked before the differences can be resolved.
func (c *comparison) question() (_ Verdict, isNeeded bool) {
	many := len(c.differences) > sample+len(c.last.List)/pageSize
	nestedAddition := c.nests() && slices.ContainsFunc(c.differences, difference.isAddition)
	if c.first && (many || nestedAddition) {
		if c.last.StaleCount || !c.count.addsUp(c.last.Count, c.last.List) {
			return Verdict{Next: AskLater}, true
		}
		return Verdict{Next: AskNow}, true
	}
	// Two lists stand for members.get while the sample bears them out. A known member
	// whom Google does not count is also one whom it does not list.
	isDenied := func(d difference) bool { return c.witness(d) == denies }
	trustsLists := many && c.count.usual >= 0 && !slices.ContainsFunc(c.differences[:sample], isDenied)
	ask := Verdict{Next: AskNow, Children: c.children}
	for i, d := range c.differences {
		get, asked := c.last.Gets[d.key]
		_, searched := c.last.Nested[d.key]
		needsGet := i < sample || !trustsLists || !c.listsProve(d)
		mayBeNested := get.Member != nil && len(c.children) > 0 && !searched
		switch {
		case needsGet && !asked:
			ask.Get = append(ask.Get, d.key)
		case mayBeNested && d.isRemoval(), mayBeNested && d.isAddition() && c.last.Late:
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
	case d.isRemoval():
		return d.repeated && !c.last.StaleCount && surplus <= 0
	case d.isAddition():
		return d.repeated && (surplus >= min(0, c.count.usual) || c.last.Count == 0)
	}
	return d.repeated
}

func (c *comparison) witness(d difference) witness {
	get, asked := c.last.Gets[d.key]
	switch {
	case !asked || get.Failed:
		return silent
	case get.Member != nil:
		return c.witnessOfFound(d, get.Member)
	case cmp.Or(d.New, d.Old).Type == schema.TypeCustomer: // it may never find that row
		return silent
	case d.isRemoval():
		return agrees
	}
	return denies
}

// witnessOfFound is witness for a member whom members.get found.
func (c *comparison) witnessOfFound(d difference, got *schema.Member) witness {
	switch {
	case d.isRemoval() && (c.mayBeIndirect(d) || c.isAnotherRow(d, got)):
		return silent
	case d.isRemoval():
		return denies
	case d.isAddition() && (c.mayBeIndirect(d) || !sameFields(d.New, got)):
		return silent
	case d.isAddition():
		return agrees
	}
	filled := *got
	compare.Fill(&filled, d.Old)
	switch {
	case sameFields(d.New, &filled):
		return agrees
	case sameFields(d.Old, got) && !sameFields(d.New, got):
		return denies
	}
	return silent
}

func sameFields(a, b *schema.Member) bool { return len(compare.Fields(a, b)) == 0 }

// isAnotherRow is true if members.get, asked about one of an account's two rows, answered with the one that is listed.
func (c *comparison) isAnotherRow(d difference, got *schema.Member) bool {
	if d.key != d.Old.Email || got.Email == d.Old.Email {
		return false
	}
	return slices.ContainsFunc(c.last.List, func(m schema.Member) bool {
		return m.MemberID == got.MemberID && m.Email == got.Email
	})
}

// mayBeIndirect is true if members.get could have found the member through a nested group or the whole organisation.
func (c *comparison) mayBeIndirect(d difference) bool {
	isOutsider := d.Old != nil && d.Old.External
	if c.everyone && !isOutsider {
		return true
	}
	isNested, searched := c.last.Nested[d.key]
	if searched {
		return isNested
	}
	return len(c.children) > 0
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
		isConfirmed := said == agrees || said == silent && c.listsProve(d)
		isContradicted := d.isAddition() && said == denies || d.isRemoval() && got != nil
		switch {
		case isConfirmed && d.isRemoval():
		case isConfirmed:
			row := *d.New
			if said == agrees {
				compare.Fill(&row, got)
			}
			rows = append(rows, row)
		case said == denies && d.isRemoval():
			row, sure := unlisted(d, got)
			rows = append(rows, row)
			open = open || !sure
		case isContradicted && d.repeated && c.last.Late:
			disputed = append(disputed, d)
		default:
			open = true
			if !d.isAddition() {
				rows = append(rows, *d.Old)
			}
		}
	}
	for i := range c.last.List {
		if !differs[&c.last.List[i]] {
			rows = append(rows, c.last.List[i])
		}
	}
	kept, sure := c.resolveByCount(disputed, rows)
	return compare.Sort(append(rows, kept...)), open || !sure, denied
}

// resolveByCount decides on the members about whom the lists and members.get keep disagreeing. They are all there
// if the count has room for exactly them beside the others. If not, the known ones are kept, and nothing is sure.
func (c *comparison) resolveByCount(disputed []difference, others []schema.Member) (rows []schema.Member, sure bool) {
	areCounted := !c.last.StaleCount && c.count.surplus(c.last.Count, others) == len(disputed)
	sure = areCounted || len(disputed) == 0
	for _, d := range disputed {
		switch {
		case areCounted && d.isAddition():
			rows = append(rows, *d.New)
		case areCounted:
			row, isRowSure := unlisted(d, c.last.Gets[d.key].Member)
			rows = append(rows, row)
			sure = sure && isRowSure
		case d.isRemoval():
			rows = append(rows, *d.Old)
		}
	}
	return rows, sure
}

// unlisted is the row of a member whom only members.get finds, as when their mail bounces.
// A difference in that answer needs an earlier one that agrees.
func unlisted(d difference, got *schema.Member) (row schema.Member, sure bool) {
	row = *got
	if d.key == d.Old.Email { // it may answer with the account's other address
		row.Email = d.Old.Email
	}
	compare.Fill(&row, d.Old)
	isRepeated := d.earlierGet != nil && comparedFieldsOf(d.earlierGet) == comparedFieldsOf(got)
	if !sameFields(d.Old, &row) && !isRepeated {
		return *d.Old, false
	}
	return row, true
}
