package history

import (
	"cmp"
	"slices"

	"github.com/groupsnap/groupsnap/export/internal/identity"
)

// way is a stretch in which one path into a group held.
type way struct {
	stretch
	via  []*groupRecord // the nested groups, outermost first
	last *link
}

// coverage is what the ways into one nested group have shown so far.
type coverage struct{ outer, inner, sure intervals }

// widen reports whether a way adds anything. One that does not leads to nothing new
// either, which is what ends a cycle and keeps the number of paths down.
func (c *coverage) widen(s stretch) bool {
	if c.outer.covers(s.outer) && c.inner.covers(s.inner) && c.sure.covers(s.sure...) {
		return false
	}
	*c = coverage{c.outer.union(s.outer), c.inner.union(s.inner), c.sure.union(s.sure...)}
	return true
}

// waysInto finds each member's ways into a group, shortest first.
func (q *question) waysInto(root *groupRecord) map[*identity.Identity][]way {
	return q.waysFrom(root, []way{{}})
}

// waysFrom continues the ways that lead from a group to some that are nested in it. The zero way is the group itself.
func (q *question) waysFrom(root *groupRecord, starts []way) map[*identity.Identity][]way {
	ways := map[*identity.Identity][]way{}
	covered := map[*identity.Identity]*coverage{}
	for queue := starts; len(queue) > 0; queue = queue[1:] {
		here := queue[0]
		group := root
		var via []*groupRecord
		if here.last != nil {
			group = q.byGroup[here.last.member]
			via = append(slices.Clip(here.via), group)
		}
		for _, l := range q.links(group) {
			for _, s := range l.stretches {
				if here.last != nil {
					s = here.and(s)
				}
				if s.outer.isEmpty() || l.member == root.Identity {
					continue
				}
				if !q.direct && l.member.IsGroup {
					if covered[l.member] == nil {
						covered[l.member] = &coverage{}
					}
					if !covered[l.member].widen(s) {
						continue
					}
					if !q.isFolded(q.byGroup[l.member]) {
						queue = append(queue, way{s, via, l})
					}
				}
				ways[l.member] = append(ways[l.member], way{s, via, l})
			}
		}
	}
	return ways
}

// during adds one more link to each way, and keeps the times in which both held.
func during(ways []way, times []stretch) (cut []way) {
	for _, s := range times {
		for _, w := range ways {
			w.stretch = w.and(s)
			if !w.outer.isEmpty() {
				cut = append(cut, w)
			}
		}
	}
	return cut
}

// unbroken is one row of the answer: access that some way gave at every moment.
type unbroken struct {
	stretch
	ways []way
}

// join merges the ways that surely overlap. Where one may have ended before the next began, there are two rows.
func join(ways []way) (rows []unbroken) {
	if len(ways) == 1 {
		return []unbroken{{ways[0].stretch, ways}}
	}
	ways = slices.Clone(ways)
	slices.SortStableFunc(ways, func(a, b way) int { return cmp.Compare(a.inner.from, b.inner.from) })
	add := func(w way, fits func(unbroken) bool) {
		if i := slices.IndexFunc(rows, fits); i >= 0 {
			rows[i] = unbroken{rows[i].or(w.stretch), append(rows[i].ways, w)}
		} else {
			rows = append(rows, unbroken{w.stretch, []way{w}})
		}
	}
	for _, w := range ways {
		if !w.inner.isEmpty() {
			add(w, func(row unbroken) bool { return w.inner.from <= row.inner.to })
		}
	}
	solid := len(rows)
	for _, w := range ways {
		if w.inner.isEmpty() {
			add(w, func(row unbroken) bool { return row.outer.overlaps(w.outer) })
		}
	}
	passOnDoubt(rows[:solid])
	slices.SortStableFunc(rows, func(a, b unbroken) int { return cmp.Compare(a.outer.from, b.outer.from) })
	return rows
}

// passOnDoubt keeps a row's uncertain edge out of the time that its neighbour surely has.
// What reaches past the neighbour makes the neighbour's far edge uncertain instead.
func passOnDoubt(rows []unbroken) {
	for i := 1; i < len(rows); i++ {
		if earlier, later := &rows[i-1], &rows[i]; earlier.outer.to > later.inner.from {
			if earlier.outer.to > later.outer.to {
				later.outer.to = earlier.outer.to
				later.removedBy = ""
				later.ways = slices.Concat(later.ways, earlier.ways)
			}
			earlier.outer.to = later.inner.from
		}
	}
	for i := len(rows) - 1; i > 0; i-- {
		if earlier, later := &rows[i-1], &rows[i]; later.outer.from < earlier.inner.to {
			if later.outer.from < earlier.outer.from {
				earlier.outer.from = later.outer.from
				earlier.addedBy = ""
				earlier.ways = slices.Concat(earlier.ways, later.ways)
			}
			later.outer.from = earlier.inner.to
		}
	}
}
