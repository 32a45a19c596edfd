package history

import (
	"cmp"
	"slices"

	"github.com/groupsnap/groupsnap/export/internal/identity"
)

// path is a stretch in which one path into a group held.
type path struct {
	stretch
	via  []*groupRecord // the nested groups, outermost first
	last *membership    // the innermost; nil only in the zero path
}

// coverage is what the paths into one nested group have shown so far.
type coverage struct{ outer, inner, certain intervals }

// widen reports whether a path adds anything. One that does not leads to nothing new
// either, which is what ends a cycle and keeps the number of paths down.
func (c *coverage) widen(s stretch) bool {
	if c.outer.covers(s.outer) && c.inner.covers(s.inner) && c.certain.covers(s.certain...) {
		return false
	}
	*c = coverage{c.outer.union(s.outer), c.inner.union(s.inner), c.certain.union(s.certain...)}
	return true
}

// pathsInto finds each member's paths into a group, shortest first.
func (q *question) pathsInto(root *groupRecord) map[*identity.Identity][]path {
	return q.pathsFrom(root, []path{{}})
}

// pathsFrom continues the paths that lead from a group to some that are nested in it. The zero path is the group itself.
func (q *question) pathsFrom(root *groupRecord, starts []path) map[*identity.Identity][]path {
	paths := map[*identity.Identity][]path{}
	covered := map[*identity.Identity]*coverage{}
	for queue := starts; len(queue) > 0; queue = queue[1:] {
		here := queue[0]
		group := root
		var via []*groupRecord
		if here.last != nil {
			group = q.byGroup[here.last.member]
			via = append(slices.Clip(here.via), group)
		}
		for _, m := range q.memberships(group) {
			for _, s := range m.stretches {
				if here.last != nil {
					s = here.and(s)
				}
				if s.outer.isEmpty() || m.member == root.Identity {
					continue
				}
				if !q.direct && m.member.IsGroup {
					if covered[m.member] == nil {
						covered[m.member] = &coverage{}
					}
					if !covered[m.member].widen(s) {
						continue
					}
					if !q.isFolded(q.byGroup[m.member]) {
						queue = append(queue, path{s, via, m})
					}
				}
				paths[m.member] = append(paths[m.member], path{s, via, m})
			}
		}
	}
	return paths
}

// during adds one more step to each path, and keeps the times in which both held.
func during(paths []path, times []stretch) (cut []path) {
	for _, s := range times {
		for _, p := range paths {
			p.stretch = p.and(s)
			if !p.outer.isEmpty() {
				cut = append(cut, p)
			}
		}
	}
	return cut
}

// joinedPaths is one row of the answer: access that some path gave at every moment.
type joinedPaths struct {
	stretch
	paths []path
}

// join merges the paths that surely overlap. Where one may have ended before the next began, there are two rows.
func join(paths []path) (rows []joinedPaths) {
	if len(paths) == 1 {
		return []joinedPaths{{paths[0].stretch, paths}}
	}
	paths = slices.Clone(paths)
	slices.SortStableFunc(paths, func(a, b path) int { return cmp.Compare(a.inner.from, b.inner.from) })
	add := func(p path, fits func(joinedPaths) bool) {
		if i := slices.IndexFunc(rows, fits); i >= 0 {
			rows[i] = joinedPaths{rows[i].or(p.stretch), append(rows[i].paths, p)}
		} else {
			rows = append(rows, joinedPaths{p.stretch, []path{p}})
		}
	}
	for _, p := range paths {
		if !p.inner.isEmpty() {
			add(p, func(row joinedPaths) bool { return p.inner.from <= row.inner.to })
		}
	}
	solid := len(rows)
	for _, p := range paths {
		if p.inner.isEmpty() {
			add(p, func(row joinedPaths) bool { return row.outer.overlaps(p.outer) })
		}
	}
	passOnDoubt(rows[:solid])
	slices.SortStableFunc(rows, func(a, b joinedPaths) int { return cmp.Compare(a.outer.from, b.outer.from) })
	return rows
}

// passOnDoubt keeps a row's uncertain edge out of the time that its neighbour surely has.
// What reaches past the neighbour makes the neighbour's far edge uncertain instead.
func passOnDoubt(rows []joinedPaths) {
	for i := 1; i < len(rows); i++ {
		earlier := &rows[i-1]
		later := &rows[i]
		if earlier.outer.to > later.inner.from {
			if earlier.outer.to > later.outer.to {
				later.outer.to = earlier.outer.to
				later.removedBy = ""
				later.paths = slices.Concat(later.paths, earlier.paths)
			}
			earlier.outer.to = later.inner.from
		}
	}
	for i := len(rows) - 1; i > 0; i-- {
		earlier := &rows[i-1]
		later := &rows[i]
		if later.outer.from < earlier.inner.to {
			if later.outer.from < earlier.outer.from {
				earlier.outer.from = later.outer.from
				earlier.addedBy = ""
				earlier.paths = slices.Concat(earlier.paths, later.paths)
			}
			later.outer.from = earlier.inner.to
		}
	}
}
