package compare

import (
	"cmp"
	"slices"

	"github.com/groupsnap/groupsnap/schema"
)

// Sort puts members in their stored order, and drops repeats.
func Sort(members []schema.Member) []schema.Member {
	byOrder := func(a, b schema.Member) int { return order(&a, &b) }
	if !slices.IsSortedFunc(members, byOrder) {
		slices.SortStableFunc(members, byOrder)
	}
	return slices.CompactFunc(members, func(a, b schema.Member) bool { return order(&a, &b) == 0 })
}

func order(a, b *schema.Member) int {
	if c := cmp.Compare(a.Email, b.Email); c != 0 {
		return c
	}
	return cmp.Compare(a.MemberID, b.MemberID)
}

// match pairs two sorted lists. For each member of now it gives the index in
// before, or -1; removed holds the indexes in before that have no partner.
//
// Identity is the id, else the address. Exact pairs go first, because one
// account can be in a group under two addresses.
func match(before, now []schema.Member) (partner, removed []int) {
	partner = make([]int, len(now))
	i := 0
	for j := range now {
		for ; i < len(before) && order(&before[i], &now[j]) < 0; i++ {
			removed = append(removed, i)
		}
		partner[j] = -1
		if i < len(before) && order(&before[i], &now[j]) == 0 {
			partner[j] = i
			i++
		}
	}
	for ; i < len(before); i++ {
		removed = append(removed, i)
	}

	pairBy := func(key func(*schema.Member) string, allowed func(old, current *schema.Member) bool) {
		waiting := map[string]int{}
		paired := map[int]bool{}
		for _, i := range removed {
			waiting[key(&before[i])] = i
		}
		delete(waiting, "")
		for j := range now {
			i, isWaiting := waiting[key(&now[j])]
			if isWaiting && partner[j] < 0 && !paired[i] && allowed(&before[i], &now[j]) {
				partner[j] = i
				paired[i] = true
			}
		}
		removed = slices.DeleteFunc(removed, func(i int) bool { return paired[i] })
	}
	if len(removed) > 0 {
		pairBy(func(m *schema.Member) string { return m.MemberID }, func(_, _ *schema.Member) bool { return true })
		pairBy(func(m *schema.Member) string { return m.Email },
			func(old, current *schema.Member) bool { return old.MemberID == "" || current.MemberID == "" })
	}
	return partner, removed
}

// KeepKnown fills in, from before, each field that Google left out of now, so that the gap
// is no change and does not hide a later one. before must be sorted; the result is.
func KeepKnown(before, now []schema.Member) []schema.Member {
	now = Sort(now)
	partner, _ := match(before, now)
	for j, i := range partner {
		if i >= 0 {
			Fill(&now[j], &before[i])
		}
	}
	return Sort(now)
}

// Fill gives a member each field that it lacks and the other has.
func Fill(m, other *schema.Member) {
	m.MemberID = cmp.Or(m.MemberID, other.MemberID)
	m.Email = cmp.Or(m.Email, other.Email)
	m.Role = cmp.Or(m.Role, other.Role)
	m.Type = cmp.Or(m.Type, other.Type)
	m.Status = cmp.Or(m.Status, other.Status)
}
