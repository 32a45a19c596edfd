package identity

import (
	"cmp"
	"slices"
	"time"
)

// tenure is the time in which one holder had one address.
type tenure struct {
	// interval reaches as far as nobody else is known to have had the address. An event in it is about the holder.
	interval
	// The holder cannot have had it before earliest, and surely did by known.
	earliest, known moment
	who             *Identity
	// either holds the two whom an Unsure identity stands for.
	either []*Identity
}

// renameChain is one holder as the log tells it: the addresses that renames connect, up to a deletion.
type renameChain struct {
	addresses []heldAddress // in order of time, and never empty
	sightings []*step
	deleted   time.Time // zero unless the log has a deletion
}

type heldAddress struct {
	interval
	address string
	isGiven bool // an event began it, so that its start is exact
}

// tracer knows which chain has each address, as the steps go by.
type tracer struct {
	chains    []*renameChain
	holders   map[string]*renameChain
	freeSince map[string]moment
}

// trace gives each address its tenures, in order of time.
func (d *Directory) trace(steps []step) {
	t := &tracer{holders: map[string]*renameChain{}, freeSince: map[string]moment{}}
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
	case changed:
		t.applyChange(s.change)
	}
}

func (t *tracer) applyChange(change *AddressChange) {
	at := change.At.UnixNano()
	var c *renameChain
	if change.From == "" {
		c = t.newChain()
	} else {
		c = t.holder(change.From)
		t.free(change.From, at+1) // the event itself names the old address
	}
	if change.To == "" {
		c.deleted = change.At
		return
	}
	t.free(change.To, at)
	t.give(c, change.To, true)
}

func (t *tracer) newChain() *renameChain {
	t.chains = append(t.chains, &renameChain{})
	return t.chains[len(t.chains)-1]
}

func (t *tracer) holder(address string) *renameChain {
	if t.holders[address] == nil {
		t.give(t.newChain(), address, false)
	}
	return t.holders[address]
}

func (t *tracer) give(c *renameChain, address string, isGiven bool) {
	from, wasHeld := t.freeSince[address]
	if !wasHeld {
		from = always
	}
	c.addresses = append(c.addresses, heldAddress{interval: interval{from, never}, address: address, isGiven: isGiven})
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

// addTenures shares a chain out among its holders. It has more than one only if the log lost an address change.
func (d *Directory) addTenures(c *renameChain) {
	from := always
	last := &step{}
	if len(c.sightings) == 0 {
		last.who = d.addUnstored(c.addresses[len(c.addresses)-1].address)
	}
	for i, s := range c.sightings {
		if i > 0 && s.who != last.who {
			d.share(c, tenure{interval: interval{from, last.at + 1}, who: last.who})
			unsure := d.addUnstored(s.address)
			unsure.Unsure = true
			d.share(c, tenure{interval: interval{last.at + 1, s.at}, who: unsure, either: []*Identity{last.who, s.who}})
			from = max(s.at, last.at+1)
		}
		last = s
	}
	d.share(c, tenure{interval: interval{from, never}, who: last.who})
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
	for _, stored := range who.storedNames {
		if !stored.isSecond && len(stored.sightings) > 0 {
			last = max(last, stored.seen().to-1)
		}
	}
	return last
}

// share gives a holder the chain's addresses for a part of its time.
func (d *Directory) share(c *renameChain, part tenure) {
	for _, held := range c.addresses {
		t := part
		t.interval = part.clip(held.interval)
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
		if !slices.ContainsFunc(t.who.storedNames, func(stored *StoredName) bool { return stored.Address == held.address }) {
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
