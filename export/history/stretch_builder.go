package history

// stretchesOf reads observations, which must be in order of time. Between two that agree, the state is known; between
// two that do not, it changed at some unknown time. unreadTimes is when nothing could have shown a change.
func stretchesOf(observations []observation, unreadTimes intervals) []stretch {
	b := stretchBuilder{unreadTimes: unreadTimes}
	var previous *observation
	for i := range observations {
		b.takeTimeBetween(previous, &observations[i])
		b.take(&observations[i])
		previous = &observations[i]
	}
	if b.open != nil {
		b.end(never, never, "")
	}
	return b.ended
}

type stretchBuilder struct {
	unreadTimes intervals
	// open is the stretch that holds after the observations so far, or nil. Its end is not set yet.
	open  *stretch
	ended []stretch
}

// takeTimeBetween settles what happened unseen between two observations. previous is nil before the first.
func (b *stretchBuilder) takeTimeBetween(previous, next *observation) {
	switch {
	case b.open != nil && (next.holdsBefore() || next.kind == cleared):
		between := interval{previous.at, next.at}
		if previous.isLogged() && next.isLogged() {
			b.open.certain = b.open.certain.union(between)
		} else {
			b.addCertainWhereRead(between)
		}
	case b.open != nil:
		b.end(previous.at+1, next.at, "")
	case next.holdsBefore():
		b.beginUnseen(previous, next)
	}
}

// beginUnseen opens a stretch that held at next, and whose start nothing shows.
func (b *stretchBuilder) beginUnseen(previous, next *observation) {
	latest := next.at
	if next.kind == removed {
		latest-- // it held just before the removal
	}
	b.open = &stretch{outer: interval{from: always}, inner: interval{from: latest}, firstProof: latest}
	if previous != nil {
		b.open.outer.from = min(previous.at+1, latest)
		return
	}
	before := interval{always, next.at}
	b.addCertainWhereRead(before)
	if !b.unreadTimes.overlaps(before) {
		b.open.inner.from = always
	}
}

func (b *stretchBuilder) take(o *observation) {
	switch {
	case o.kind == added:
		b.open = &stretch{outer: interval{from: o.at}, inner: interval{from: o.at}, addedBy: o.actor()}
	case o.kind == seenIn:
		b.open.certain = b.open.certain.union(interval{o.at, o.at + 1})
	case b.open != nil:
		b.end(o.at, o.at, o.actor())
	}
}

func (b *stretchBuilder) addCertainWhereRead(held interval) {
	read := intervals{held}
	if b.unreadTimes.overlaps(held) {
		read = b.unreadTimes.complement().intersect(held)
	}
	b.open.certain = b.open.certain.union(read...)
}

func (b *stretchBuilder) end(earliest, latest moment, actor string) {
	b.open.inner.to = max(earliest, b.open.inner.from+1)
	b.open.outer.to = max(latest, b.open.inner.to)
	b.open.removedBy = actor
	b.ended = append(b.ended, *b.open)
	b.open = nil
}
