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

	who      *Identity // whom a snapshot showed with or without the address
	since    moment    // sighted: it was not theirs until then; lost: when it was found missing
	handover *Handover
}

// stepKind is in the order in which steps of one moment are taken.
type stepKind int8

const (
	sighted stepKind = iota
	handedOver
	lost
)

// steps gives all the evidence about own addresses, in order of time.
func (e *Evidence) steps() []step {
	steps := make([]step, 0, len(e.listings)+len(e.handovers))
	byAddress := map[string][]*Handover{}
	for i := range e.handovers {
		h := &e.handovers[i]
		steps = append(steps, step{at: h.At.UnixNano(), kind: handedOver, handover: h})
		byAddress[h.From] = append(byAddress[h.From], h)
		byAddress[h.To] = append(byAddress[h.To], h)
	}
	for _, who := range e.all {
		for _, l := range who.listings {
			address := Fold(l.Address)
			switch {
			case l.isSecond || address == "" || len(l.sightings) == 0:
			case len(who.listings) == 1 && who.GoneBy.IsZero() && !l.isShared && byAddress[address] == nil:
				// Most addresses never change hands, and then one sighting says it all.
				first := l.sightings[0]
				steps = append(steps, step{at: first.at, kind: sighted, address: address, who: who, since: first.after})
			default:
				steps = e.appendSteps(steps, l, byAddress[address])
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

// appendSteps adds a listing's sightings, and the losses that follow them. handovers are those of its address.
func (e *Evidence) appendSteps(steps []step, l *Listing, handovers []*Handover) []step {
	address := Fold(l.Address)
	deleted := l.Who.deletion(address, handovers)
	for i, s := range l.sightings {
		next := never
		if i+1 < len(l.sightings) {
			next = l.sightings[i+1].at
		}
		missed := l.Who.firstUnderAnother(address, s.at)
		if next == never {
			missed = min(missed, deleted)
		}
		at := min(s.at, deleted)
		for _, h := range handovers {
			// A snapshot takes time, and can show an address that was given out meanwhile.
			given := h.At.UnixNano()
			if h.To == address && given >= s.at && given <= e.finished(s.at) && (s.kind == arrived || missed >= next) {
				at = given + 1
			}
		}
		steps = append(steps, step{at: at, kind: sighted, address: address, who: l.Who, since: s.after})
		// The loss waits for the snapshot's end, so that an event in that time can explain it first.
		if missed < next {
			steps = append(steps, step{at: e.finished(missed), kind: lost, address: address, who: l.Who, since: missed})
		}
	}
	return steps
}

// firstUnderAnother gives the first time after t at which a snapshot showed another address as its own.
func (who *Identity) firstUnderAnother(address string, t moment) moment {
	first := never
	for _, l := range who.listings {
		if l.isSecond || l.Address == "" || Fold(l.Address) == address {
			continue
		}
		if i := slices.IndexFunc(l.sightings, func(s sighting) bool { return s.at > t }); i >= 0 {
			first = min(first, l.sightings[i].at)
		}
	}
	return first
}

// deletion gives the time by which the stored rows say that it was deleted, by the log's clock if that has it too.
func (who *Identity) deletion(address string, handovers []*Handover) moment {
	if who.GoneBy.IsZero() {
		return never
	}
	gone := who.GoneBy.UnixNano()
	nearest := gone
	least := sameDeletion
	for _, h := range handovers {
		apart := moment(h.At.Sub(who.GoneBy).Abs())
		if who.GoneAfter.Equal(who.GoneBy) && h.From == address && h.To == "" && apart <= least {
			nearest = h.At.UnixNano()
			least = apart
		}
	}
	return nearest
}
