// Package actors joins audit events to changes. It names an actor only where
// the events agree on one, and finds members that no snapshot saw.
package actors

import (
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// History is a run of consecutive snapshots with their changes and events.
type History struct {
	snapshots []*archive.Snapshot
	changes   []schema.Change
	acts      []*act

	actsOf    map[pair][]*act   // by the keys that the events use
	handovers map[string][]*act // by address: the acts that give it or take it away

	renames  map[string][]schema.Change // by group or member id
	created  map[string]schema.Change   // by group id
	deleted  map[string]schema.Change   // by group id
	claims   map[string]map[claim]bool  // by address
	nextName map[string][]schema.Change // renames, by the old address
}

type pair struct{ subject, member string }

// claim says that a snapshot's change shows an id with some address.
type claim struct {
	id       string
	snapshot schema.Stamp
}

// NewHistory indexes snapshots, oldest first, with all of their changes and events.
func NewHistory(snapshots []*archive.Snapshot, changes []schema.Change, events []schema.Event) *History {
	h := &History{
		snapshots: snapshots, changes: changes, acts: parseActs(events),
		actsOf: map[pair][]*act{}, handovers: map[string][]*act{},
		renames: map[string][]schema.Change{}, created: map[string]schema.Change{}, deleted: map[string]schema.Change{},
		claims: map[string]map[claim]bool{}, nextName: map[string][]schema.Change{},
	}
	for _, a := range h.acts {
		key := pair{a.subject, a.member}
		h.actsOf[key] = append(h.actsOf[key], a)
		if a.verb == created || a.verb == deleted || a.verb == renamed {
			h.handovers[a.subject] = append(h.handovers[a.subject], a)
		}
		if a.verb == renamed {
			h.handovers[a.value] = append(h.handovers[a.value], a)
		}
	}
	for _, c := range changes {
		h.indexChange(c)
	}
	return h
}

func (h *History) indexChange(c schema.Change) {
	if c.Kind == schema.MemberTransient {
		return
	}
	h.claim(c.GroupEmail, c.GroupID, c)
	h.claim(c.MemberEmail, c.MemberID, c)
	switch {
	case c.Kind == schema.GroupCreated:
		h.created[c.GroupID] = c
	case c.Kind == schema.GroupDeleted:
		h.deleted[c.GroupID] = c
	case c.Field == "email" && (c.Kind == schema.GroupChanged || c.Kind == schema.MemberChanged):
		id := c.GroupID
		if c.Kind == schema.MemberChanged {
			id = c.MemberID
		}
		h.renames[id] = append(h.renames[id], c)
		h.nextName[c.OldValue] = append(h.nextName[c.OldValue], c)
		h.claim(c.OldValue, id, c)
	}
}

func (h *History) claim(address, id string, c schema.Change) {
	if address == "" || id == "" {
		return
	}
	if h.claims[address] == nil {
		h.claims[address] = map[claim]bool{}
	}
	h.claims[address][claim{id, c.Stamp}] = true
}

func (h *History) snapshot(number int) *archive.Snapshot {
	return h.snapshots[number-h.snapshots[0].Number]
}

// window is the time in which a change must have happened.
type window struct {
	from, to time.Time
	last     int // the snapshot that ends it
}

func (w window) holds(t time.Time) bool { return !t.Before(w.from) && !t.After(w.to) }

// found reports whether a snapshot's changes belong to the window.
func (w window) found(s schema.Stamp) bool {
	return s.SnapshotTime.After(w.from) && s.Snapshot <= w.last
}
