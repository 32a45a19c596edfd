package history

import (
	"iter"
	"slices"
)

// below yields the groups, and all that were ever nested in them.
func (r *record) below(groups ...*groupRecord) iter.Seq[*groupRecord] {
	return reachable(groups, func(group *groupRecord) (nested []*groupRecord) {
		for _, member := range group.members {
			if member.IsGroup {
				nested = append(nested, r.byGroup[member])
			}
		}
		return nested
	})
}

// above yields the groups, and all that they were ever nested in.
func (r *record) above(groups ...*groupRecord) iter.Seq[*groupRecord] {
	return reachable(groups, func(group *groupRecord) []*groupRecord { return r.groupsOf[group.Number] })
}

// reachable yields the groups and those that next leads to, each once and the nearest first.
func reachable(groups []*groupRecord, next func(*groupRecord) []*groupRecord) iter.Seq[*groupRecord] {
	return func(yield func(*groupRecord) bool) {
		isQueued := setOf(groups)
		for queue := slices.Clone(groups); len(queue) > 0; queue = queue[1:] {
			if !yield(queue[0]) {
				return
			}
			for _, group := range next(queue[0]) {
				if !isQueued[group] {
					isQueued[group] = true
					queue = append(queue, group)
				}
			}
		}
	}
}

func setOf[T comparable](list []T) map[T]bool {
	set := make(map[T]bool, len(list))
	for _, item := range list {
		set[item] = true
	}
	return set
}
