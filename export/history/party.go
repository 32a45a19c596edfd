package history

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/actors"
	"github.com/groupsnap/groupsnap/schema"
)

// party is a group or a member.
type party struct {
	id, email, kind string
	name            string
	addresses       []string // all that it ever had
	namedAt         moment   // when it was last seen with email
	external        bool
	unsure          bool   // the log's address may mean either of two
	isGroup         bool   // of this tenant, so that its members are known
	born            int    // index of the snapshot that found the group created
	gone            []mark // from the snapshots without members that found the group deleted
	life            []mark
	account         []mark // whether it was disabled
	everDisabled    bool

	members, memberships []*link
	blind                *intervals
	disabled             *[]stretch
}

func (r *record) add(p party) *party {
	p.namedAt, r.everyone = always, append(r.everyone, &p)
	return &p
}

func (r *record) group(id, email string) *party {
	p := r.parties[id]
	if p == nil {
		p = r.add(party{id: id, email: email})
		r.parties[id] = p
	}
	r.makeGroup(p)
	return p
}

func (r *record) makeGroup(p *party) {
	if !p.isGroup {
		p.isGroup, p.kind, p.external, r.groups = true, schema.TypeGroup, false, append(r.groups, p)
	}
}

// member finds a member by id, else by address.
func (r *record) member(id, email, kind string, external bool, seenAt time.Time) *party {
	p := r.parties[cmp.Or(id, email)]
	if same := r.byAddress[email]; p == nil && same != nil && (id == "" || same.id == "") {
		p = same
	}
	if p == nil {
		p = r.add(party{})
	}
	p.id, r.parties[cmp.Or(id, email)] = cmp.Or(p.id, id), p
	if !p.isGroup {
		p.kind, p.external = kind, external
		r.claim(p, email, seenAt, time.Time{})
	}
	return p
}

// claim notes that a party had an address at a time and, if lost is set, no longer had it then.
func (r *record) claim(p *party, address string, at, lost time.Time) {
	if p.namedAt == at.UnixNano() && p.email == address && lost.IsZero() {
		return
	}
	r.claims = append(r.claims,
		actors.Claim{Address: address, ID: cmp.Or(p.id, address), At: at, Until: r.finished(at), Lost: lost})
	if p.addAddress(address); at.UnixNano() >= p.namedAt {
		p.email, p.namedAt = address, at.UnixNano()
	}
	if address != "" {
		r.byAddress[address] = p
	}
}

func (p *party) addAddress(address string) {
	if address != "" && !slices.Contains(p.addresses, address) {
		p.addresses = append(p.addresses, address)
	}
}

func (r *record) link(group, member *party) *link {
	l := r.links[[2]*party{group, member}]
	if l == nil {
		l = &link{group: group, member: member, number: len(r.links)}
		r.links[[2]*party{group, member}] = l
		group.members, member.memberships = append(group.members, l), append(member.memberships, l)
	}
	return l
}

// partyOf makes a party for someone whom only the log knows.
func (r *record) partyOf(holder *actors.Holder) *party {
	p := r.parties[holder.ID]
	if p == nil || holder.ID == "" {
		p = r.add(party{id: holder.ID, kind: schema.TypeUser, unsure: holder.Unsure})
		if n := len(holder.Addresses); n > 0 {
			p.email = holder.Addresses[n-1]
			p.external = !slices.Contains(r.latest().InternalDomains, schema.DomainOf(p.email))
		} else if isEveryone(p.id) {
			p.kind = schema.TypeCustomer
		}
		if holder.ID != "" {
			r.parties[holder.ID] = p
		}
	}
	for _, address := range holder.Addresses {
		p.addAddress(address)
	}
	return p
}

func (p *party) answersTo(key string) bool {
	key = strings.TrimSpace(key)
	return key != "" && (strings.EqualFold(p.id, key) || slices.Contains(p.addresses, strings.ToLower(key)))
}

func (r *record) findGroups(key string) ([]*party, error) {
	found := slices.DeleteFunc(slices.Clone(r.groups), func(group *party) bool { return !group.answersTo(key) })
	if len(found) > 0 {
		return found, nil
	}
	var known []knownGroup
	for _, group := range r.groups {
		known = append(known, knownGroup{group.email, group.name, group.addresses})
	}
	address, err := guessGroup(key, known)
	if err != nil {
		return nil, err
	}
	return r.findGroups(address)
}

// findMembers returns everyone who ever went by a key, so that a rename does not split a history.
func (r *record) findMembers(key string) []*party {
	if r.membersByKey == nil {
		r.membersByKey = map[string][]*party{}
		for _, p := range r.everyone {
			for _, name := range append(slices.Clip(p.addresses), strings.ToLower(p.id)) {
				r.membersByKey[name] = append(r.membersByKey[name], p)
			}
		}
		delete(r.membersByKey, "")
	}
	return slices.Clone(r.membersByKey[strings.ToLower(strings.TrimSpace(key))])
}

// everyoneIncluding returns the whole organisation as a member, if the key is that of a user inside it.
func (r *record) everyoneIncluding(key string, found []*party) []*party {
	inside := slices.Contains(r.latest().InternalDomains, schema.DomainOf(strings.ToLower(strings.TrimSpace(key))))
	if len(found) > 0 {
		inside = slices.ContainsFunc(found, func(p *party) bool { return p.kind == schema.TypeUser && !p.external })
	}
	return slices.DeleteFunc(slices.Clone(r.everyone), func(p *party) bool {
		return !inside || p.kind != schema.TypeCustomer
	})
}
