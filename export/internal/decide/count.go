package decide

import "github.com/groupsnap/groupsnap/schema"

// counter reads Google's count of a group's members as a witness. Google does not say whether
// it counts nested groups, so that is learnt from the known rows where they show it.
type counter struct {
	// At most one of these is true. If neither is, a count fits with or without the nested groups.
	usersOnly, allRows bool
	// usual is the surplus that the count had over the known rows.
	usual int
}

func newCounter(known Known) counter {
	var c counter
	if known.Whole && countType(known.Rows, schema.TypeGroup) > 0 {
		c.usersOnly = known.Count == countUsers(known.Rows)
		c.allRows = known.Count == len(known.Rows)
	}
	c.usual = c.surplus(known.Count, known.Rows)
	return c
}

// surplus is how many more members the count has than the rows. The whole organisation may be counted or not.
func (c counter) surplus(count int, rows []schema.Member) int {
	least := countUsers(rows)
	most := len(rows)
	if c.usersOnly {
		most -= countType(rows, schema.TypeGroup)
	} else if c.allRows {
		least += countType(rows, schema.TypeGroup)
	}
	return count - min(max(count, least), most)
}

// addsUp also allows for known members whom Google neither lists nor counts.
func (c counter) addsUp(count int, rows []schema.Member) bool {
	surplus := c.surplus(count, rows)
	return surplus == 0 || surplus < 0 && surplus == c.usual
}

// CountFits reports whether Google's count fits the rows, with or without their nested groups.
func CountFits(count int, rows []schema.Member) bool { return counter{}.surplus(count, rows) == 0 }

func countUsers(rows []schema.Member) int {
	return len(rows) - countType(rows, schema.TypeGroup) - countType(rows, schema.TypeCustomer)
}

func countType(rows []schema.Member, memberType string) (count int) {
	for i := range rows {
		if rows[i].Type == memberType {
			count++
		}
	}
	return count
}

// HidesFewer reports whether Google's list now falls less short of its count. Where no list was
// ever whole, some of the new rows were then there all along, and there is no telling which.
func HidesFewer(known Known, count int, rows []schema.Member) bool {
	return count-len(rows) < known.Count-len(known.Rows)
}
