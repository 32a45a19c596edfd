package identity

import (
	"cmp"
	"slices"
	"time"
)

// tenure is the time in which one holder had one address.
type tenure struct {
	// span reaches as far as nobody else is known to have had the address. An event in it is about the holder.
	span
	// The holder cannot have had it before earliest, and surely did by known.
	earliest, known moment
	who             *Identity
	// either holds the two whom an Unsure identity stands for.
	either []*Identity
}

// chain is one holder as the log tells it: the addresses that renames connect, up to a deletion.
type chain struct {
	addresses []heldAddress
	sightings []*step
	deleted   time.Time
}

type heldAddress struct {
	span
	address string
	isGiven bool // an event began it, so that its start is exact
}

// tracer knows which chain has each address, as the steps go by.
type tracer struct {
	chains    []*chain
	holders   map[string]*chain
	freeSince map[string]moment
}

// trace gives each address its tenures, in order of time.
func (d *Directory) trace(steps []step) {
	t := &tracer{holders: map[string]*chain{}, freeSince: map[string]moment{}}
	for i := range steps {
		t.take(&steps[i])
	}
	for _, c := range t.chains {
		d.addTenures(c)
	}
	for _, tenures := range d.own {
		slices.SortFunc(tenures, func(a, b tenure) int { return cmp.Compare(a.from, b.from) })
	}
}

func (t *tracer) take(s *step) {
	switch s.kind {
	case sighted:
		c := t.holder(s.address)
		c.sightings = append(c.sightings, s)
	case lost:
		if c := t.holders[s.address]; c != nil && len(c.sightings) > 0 && c.sightings[len(c.sightings)-1].who == s.who {
			t.free(s.address, s.since)
		}
	case handedOver:
		t.handOver(s.handover)
	}
}

func (t *tracer) handOver(h *Handover) {
	at := h.At.UnixNano()
	var c *chain
	if h.From == "" {
		c = t.newChain()
	} else {
		c = t.holder(h.From)
		t.free(h.From, at+1) // the event itself names the old address
	}
	if h.To == "" {
		c.deleted = h.At
		return
	}
	t.free(h.To, at)
	t.give(c, h.To, true)
}

func (t *tracer) newChain() *chain {
	t.chains = append(t.chains, &chain{})
	return t.chains[len(t.chains)-1]
}

func (t *tracer) holder(address string) *chain {
	if t.holders[address] == nil {
		t.give(t.newChain(), address, false)
	}
	return t.holders[address]
}

func (t *tracer) give(c *chain, address string, isGiven bool) {
	from, wasHeld := t.freeSince[address]
	if !wasHeld {
		from = always
	}
	c.addresses = append(c.addresses, heldAddress{span{from, never}, address, isGiven})
	t.holders[address] = c
}

func (t *tracer) free(address string, at moment) {
	if since, wasHeld := t.freeSince[address]; wasHeld {
		at = max(at, since)
	}
	if c := t.holders[address]; c != nil {
		c.addresses[len(c.addresses)-1].to = at
		delete(t.holders, address)
	}
	t.freeSince[address] = at
}

// addTenures shares a chain out among its holders. It has more than one only if the log lost a handover.
func (d *Directory) addTenures(c *chain) {
	from := always
	last := &step{}
	if len(c.sightings) == 0 {
		last.who = d.addUnstored(c.addresses[len(c.addresses)-1].address)
	}
	for i, s := range c.sightings {
		if i > 0 && s.who != last.who {
			d.share(c, tenure{span: span{from, last.at + 1}, who: last.who})
			unsure := d.addUnstored(s.address)
			unsure.Unsure = true
			d.share(c, tenure{span: span{last.at + 1, s.at}, who: unsure, either: []*Identity{last.who, s.who}})
			from = max(s.at, last.at+1)
		}
		last = s
	}
	d.share(c, tenure{span: span{from, never}, who: last.who})
	if newest := c.addresses[len(c.addresses)-1]; newest.isGiven && newest.from >= last.who.lastSeen() {
		last.who.Email = newest.address
	}
	if !c.deleted.IsZero() && !last.who.wasRestored(c.deleted) {
		last.who.GoneAfter = c.deleted
		last.who.GoneBy = c.deleted
	}
}

// wasRestored reports whether a snapshot showed it after the log had it deleted.
func (who *Identity) wasRestored(deleted time.Time) bool {
	if !who.GoneBy.IsZero() {
		return who.GoneAfter.Sub(deleted) > time.Duration(sameDeletion)
	}
	return who.lastSeen() > deleted.UnixNano()
}

// lastSeen is when a snapshot last showed it under an address of its own.
func (who *Identity) lastSeen() moment {
	last := always
	for _, l := range who.listings {
		if !l.isSecond && len(l.sightings) > 0 {
			last = max(last, l.seen().to-1)
		}
	}
	return last
}

// share gives a holder the chain's addresses for a part of its time.
func (d *Directory) share(c *chain, part tenure) {
	for _, held := range c.addresses {
		t := part
		t.span = part.clip(held.span)
		if t.isEmpty() {
			continue
		}
		t.earliest = t.from
		t.known = t.to - 1
		if i := slices.IndexFunc(c.sightings, func(s *step) bool { return t.holds(s.at) }); i >= 0 {
			t.earliest = max(t.from, afterward(c.sightings[i].since))
			t.known = c.sightings[i].at
		}
		if held.isGiven && t.from == held.from || t.who.Unsure {
			t.earliest = t.from
			t.known = t.from
		} else if created := t.who.created(); created != always && created >= t.earliest && created < t.known {
			t.earliest = created
			t.known = created
		}
		if !slices.ContainsFunc(t.who.listings, func(l *Listing) bool { return l.Address == held.address }) {
			t.who.addOther(held.address)
		}
		d.own[held.address] = append(d.own[held.address], t)
	}
}

func (who *Identity) created() moment {
	if who.Account == nil || who.Account.CreatedAt == nil {
		return always
	}
	return who.Account.CreatedAt.UnixNano()
}
