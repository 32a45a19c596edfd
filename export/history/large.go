package history

// A nested group is large if its members, times the groups that it is in, are more than mostRepeats.
// One with few members never is, since they are quicker to read than to open.
const (
	mostRepeats = 1000
	fewMembers  = 50
)

// isFolded reports whether a nested group stands for its members in the answer. One outside
// the scope cannot, since the answer has no rows of its own that would list them.
func (q *question) isFolded(group *groupRecord) bool {
	if q.folded == nil || !q.scope.has(group) {
		return false
	}
	folded, isKnown := q.folded[group]
	if !isKnown {
		parents := max(1, len(q.groupsOf[group.Number]))
		folded = q.hasMoreMembers(group, max(fewMembers, mostRepeats/parents))
		q.folded[group] = folded
	}
	return folded
}

// hasMoreMembers counts all who were ever in a group or below it, and stops at the limit.
func (r *record) hasMoreMembers(group *groupRecord, limit int) bool {
	count := 0
	for inner := range r.below(group) {
		count += len(inner.members)
		if count > limit {
			return true
		}
	}
	return false
}
