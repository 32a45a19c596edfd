package identity

import (
	"cmp"
	"slices"
	"time"
)

// sameDeletion is how far apart the log and the list of accounts may stamp one deletion.
const sameDeletion = moment(time.Minute)

// step is one piece of evidence about an address.
type step struct {
	at      moment
	kind    stepKind
	order   int    // among those of one moment and kind
	address string // folded

	who    *Identity // whom a snapshot showed with or without the address
	since  moment    // sighted: it was not theirs until then; lost: when it was found missing
	change *AddressChange
}

// stepKind is in the order in which steps of one moment are taken.
type stepKind int8

const (
	sighted stepKind = iota
	changed
	lost
)

// steps gives all the evidence about own addresses, in order of time.
func (e *Evidence) steps() []step {
	steps := make([]step, 0, len(e.storedNames)+len(e.addressChanges))
	byAddress := map[string][]*AddressChange{}
	for i := range e.addressChanges {
		change := &e.addressChanges[i]
		steps = append(steps, step{at: change.At.UnixNano(), kind: changed, change: change})
		byAddress[change.From] = append(byAddress[change.From], change)
		byAddress[change.To] = append(byAddress[change.To], change)
	}
	for _, who := range e.all {
		for _, stored := range who.storedNames {
			address := Fold(stored.Address)
			switch {
			case stored.isSecond || address == "" || len(stored.sightings) == 0:
			case len(who.storedNames) == 1 && who.GoneBy.IsZero() && !stored.isShared && byAddress[address] == nil:
				// Most addresses never change hands, and then one sighting says it all.
				first := stored.sightings[0]
				steps = append(steps, step{at: first.at, kind: sighted, address: address, who: who, since: first.after})
			default:
				steps = e.appendSteps(steps, stored, byAddress[address])
			}
		}
	}
	for i := range steps {
		steps[i].order = i
	}
	slices.SortFunc(steps, func(a, b step) int {
		return cmp.Or(cmp.Compare(a.at, b.at), int(a.kind-b.kind), a.order-b.order)
	})
	return steps
}

// appendSteps adds a stored name's sightings, and the losses that follow them. addressChanges are those of its address.
func (e *Evidence) appendSteps(steps []step, stored *StoredName, addressChanges []*AddressChange) []step {
	address := Fold(stored.Address)
	deleted := stored.Who.deletion(address, addressChanges)
	for i, s := range stored.sightings {
		next := never
		if i+1 < len(stored.sightings) {
			next = stored.sightings[i+1].at
		}
		missed := stored.Who.firstUnderAnother(address, s.at)
		if next == never {
			missed = min(missed, deleted)
		}
		at := min(s.at, deleted)
		for _, change := range addressChanges {
			// A snapshot takes time, and can show an address that was given out meanwhile.
			given := change.At.UnixNano()
			if change.To == address && given >= s.at && given <= e.finished(s.at) && (s.kind == arrived || missed >= next) {
				at = given + 1
			}
		}
		steps = append(steps, step{at: at, kind: sighted, address: address, who: stored.Who, since: s.after})
		// The loss waits for the snapshot's end, so that an event in that time can explain it first.
		if missed < next {
			steps = append(steps, step{at: e.finished(missed), kind: lost, address: address, who: stored.Who, since: missed})
		}
	}
	return steps
}

// firstUnderAnother gives the first time after t at which a snapshot showed another address as its own.
func (who *Identity) firstUnderAnother(address string, t moment) moment {
	first := never
	for _, stored := range who.storedNames {
		if stored.isSecond || stored.Address == "" || Fold(stored.Address) == address {
			continue
		}
		if i := slices.IndexFunc(stored.sightings, func(s sighting) bool { return s.at > t }); i >= 0 {
			first = min(first, stored.sightings[i].at)
		}
	}
	return first
}

// deletion gives the time by which the stored rows say that it was deleted, by the log's clock if that has it too.
func (who *Identity) deletion(address string, addressChanges []*AddressChange) moment {
	if who.GoneBy.IsZero() {
		return never
	}
	gone := who.GoneBy.UnixNano()
	nearest := gone
	least := sameDeletion
	for _, change := range addressChanges {
		apart := moment(change.At.Sub(who.GoneBy).Abs())
		if who.GoneAfter.Equal(who.GoneBy) && change.From == address && change.To == "" && apart <= least {
			nearest = change.At.UnixNano()
			least = apart
		}
	}
	return nearest
}
