package actors

import (
	"cmp"
	"slices"
	"strings"
	"time"
)

// lineage is one holder as the log tells it: it begins with a creation, follows renames, and ends with a deletion.
type lineage struct {
	Holder
	claims  []*Claim // in order of time
	changed bool     // an event gave it an address, or deleted it
	others  map[string]*Holder
}

// holderAt goes by the snapshots on either side, which differ only if the log lost an event.
func (l *lineage) holderAt(t time.Time) *Holder {
	if l == nil {
		return nil
	}
	if len(l.claims) == 0 {
		return &l.Holder
	}
	i, _ := slices.BinarySearchFunc(l.claims, t, func(c *Claim, t time.Time) int { return c.At.Compare(t) })
	id := l.claims[max(0, i-1)].ID
	if id != l.claims[min(i, len(l.claims)-1)].ID {
		id = ""
	}
	if l.others == nil {
		l.others = map[string]*Holder{}
	}
	if l.others[id] == nil {
		l.others[id] = &Holder{ID: id, Addresses: l.Addresses, Unsure: id == ""}
	}
	return l.others[id]
}

// registry knows who has each address, as acts and claims go by in order of time.
type registry struct {
	holders         map[string]*lineage
	all             []*lineage
	claims, lapsing []*Claim // those still to come
	aliases         map[string]string
}

func newRegistry(acts []entry, claims []Claim, aliases map[string]string) *registry {
	r := &registry{holders: map[string]*lineage{}, aliases: aliases}
	given := map[string][]time.Time{}
	for _, a := range acts {
		switch a.verb {
		case created:
			given[a.subject] = append(given[a.subject], a.at)
		case renamed:
			given[a.value] = append(given[a.value], a.at)
		default:
		}
	}
	for i := range claims {
		c := &claims[i]
		if c.Address == "" {
			continue
		}
		// A snapshot can see an address that was given out while it was being taken.
		for _, at := range given[c.Address] {
			if !at.Before(c.At) && !at.After(c.Until) && c.Lost.IsZero() {
				c.At = at.Add(time.Nanosecond)
			}
		}
		if r.claims = append(r.claims, c); !c.Lost.IsZero() {
			r.lapsing = append(r.lapsing, c)
		}
	}
	slices.SortFunc(r.claims, func(a, b *Claim) int { return cmp.Or(a.At.Compare(b.At), cmp.Compare(a.ID, b.ID)) })
	slices.SortStableFunc(r.lapsing, func(a, b *Claim) int { return a.Lost.Compare(b.Lost) })
	return r
}

func (r *registry) holder(key string) *lineage {
	if key == "" {
		return nil
	}
	if r.holders[key] == nil {
		l := &lineage{Holder: Holder{ID: key}}
		if strings.Contains(key, "@") {
			l.Holder = Holder{Addresses: []string{key}}
		}
		r.holders[key], r.all = l, append(r.all, l)
	}
	return r.holders[key]
}

// follow returns those whom an act is about, and moves the addresses as it says.
func (r *registry) follow(a *act) (subject, member *lineage) {
	r.advance(a.at)
	if a.verb == created && strings.Contains(a.subject, "@") { // an id never changes hands
		delete(r.holders, a.subject)
	}
	subject, member = r.holder(a.subject), r.holder(a.member)
	switch {
	case a.verb == deleted:
		delete(r.holders, a.subject)
	case a.verb == renamed && a.value != "":
		delete(r.holders, a.subject)
		r.holders[a.value], subject.Addresses = subject, append(subject.Addresses, a.value)
	case a.verb != created:
		return subject, member
	}
	subject.changed = true
	return subject, member
}

// advance takes in what the snapshots up to a time showed.
func (r *registry) advance(to time.Time) {
	for {
		claimDue := len(r.claims) > 0 && !r.claims[0].At.After(to)
		lapseDue := len(r.lapsing) > 0 && r.lapsing[0].Lost.Before(to)
		switch {
		case claimDue && (!lapseDue || !r.lapsing[0].Lost.Before(r.claims[0].At)):
			l := r.holder(r.claims[0].Address)
			l.claims, r.claims = append(l.claims, r.claims[0]), r.claims[1:]
		case lapseDue:
			c := r.lapsing[0]
			if l := r.holders[c.Address]; l != nil && len(l.claims) > 0 && l.claims[len(l.claims)-1].ID == c.ID {
				delete(r.holders, c.Address)
			}
			r.lapsing = r.lapsing[1:]
		default:
			return
		}
	}
}

func (r *registry) finish() {
	if n := len(r.claims); n > 0 {
		r.advance(r.claims[n-1].At)
	}
	for _, l := range r.all {
		if !l.changed && len(l.Addresses) > 0 {
			l.ID = cmp.Or(l.ID, r.aliases[l.Addresses[0]])
		}
	}
}
