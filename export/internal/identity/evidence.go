package identity

import (
	"cmp"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// Handover is the log's word that an address changed hands. From is empty for
// a new group, and To for a deletion. With both, it is a rename.
type Handover struct {
	At       time.Time
	From, To string
}

// Evidence collects stored rows and handovers, in any order.
//
// The rows that bear on the question are enough, and a row can come twice. It needs all the changes of a listing,
// since it takes one that no change brought to have been there from the first snapshot.
type Evidence struct {
	// HasEveryAccount is true if the latest account is added for each id that has one, so that the other ids are no accounts.
	HasEveryAccount bool

	snapshots []*archive.Snapshot
	handovers []Handover
	aliases   map[aliasKey]*aliasSightings
	lastGroup *Listing
	*names
}

// names is what the evidence hands on to the directory.
type names struct {
	all      []*Identity
	byID     map[string]*Identity // in lower case
	listings map[listingKey]*Listing
	mirrors  map[string][]mirror // by alias domain
}

type listingKey struct{ id, address string }

// NewEvidence starts with a run of snapshots, oldest first.
func NewEvidence(snapshots []*archive.Snapshot) *Evidence {
	return &Evidence{
		snapshots: snapshots, aliases: map[aliasKey]*aliasSightings{},
		names: &names{byID: map[string]*Identity{}, listings: map[listingKey]*Listing{}, mirrors: map[string][]mirror{}},
	}
}

func (n *names) add(who Identity) *Identity {
	who.Number = len(n.all)
	who.describedAt = always
	n.all = append(n.all, &who)
	if who.ID != "" {
		n.byID[strings.ToLower(who.ID)] = &who
	}
	return &who
}

func (e *Evidence) listing(id, address string) *Listing {
	l := e.listings[listingKey{id, address}]
	if l != nil {
		return l
	}
	l = &Listing{ID: id, Address: address, Who: e.byID[strings.ToLower(id)]}
	if l.Who == nil {
		l.Who = e.add(Identity{ID: id})
	}
	l.Who.listings = append(l.Who.listings, l)
	e.listings[listingKey{id, address}] = l
	return l
}

func (e *Evidence) group(id, address string) *Listing {
	l := e.listing(id, address)
	l.isPrimary = true
	l.Who.IsGroup = true
	l.Who.isReal = true
	l.Who.describe(schema.TypeGroup, false, never)
	return l
}

func (who *Identity) describe(kind string, external bool, at moment) {
	if at >= who.describedAt {
		who.Type = kind
		who.External = external
		who.describedAt = at
	}
}

// AddGroup takes in a group's row.
func (e *Evidence) AddGroup(g *schema.Group) {
	l := e.group(g.GroupID, g.Email)
	l.sawAsGroup(g.ReadAt.UnixNano(), stayed, always)
	l.Who.Name = g.Name
	e.addAliases(l, g.ReadAt.UnixNano(), g.Aliases, g.NonEditableAliases)
}

// AddMember takes in a member's row, and returns the listings of its group and its member.
func (e *Evidence) AddMember(m *schema.Member) (group, member *Listing) {
	member = e.listing(m.MemberID, m.Email)
	member.saw(m.ReadAt.UnixNano(), stayed, always)
	member.hasStatus = member.hasStatus || m.Status != ""
	member.Who.describe(m.Type, m.External, m.ReadAt.UnixNano())
	// The rows come group by group.
	if e.lastGroup == nil || e.lastGroup.ID != m.GroupID || e.lastGroup.Address != m.GroupEmail {
		e.lastGroup = e.group(m.GroupID, m.GroupEmail)
	}
	return e.lastGroup, member
}

// AddChange takes in a change, and returns the listings of its group and its member.
// Those of a transient are nil: it was read off the log, and no snapshot saw it.
func (e *Evidence) AddChange(c *schema.Change) (group, member *Listing) {
	if c.Kind.IsTransient() {
		return nil, nil
	}
	group = e.addGroupChange(c)
	if c.MemberID == "" && c.MemberEmail == "" {
		return group, nil
	}
	since := c.Since.UnixNano()
	found := c.SnapshotTime.UnixNano()
	member = e.listing(c.MemberID, c.MemberEmail)
	member.hasStatus = member.hasStatus || c.MemberStatus != ""
	member.Who.describe(c.MemberType, c.MemberExternal, found)
	switch {
	case c.Kind == schema.MemberAdded:
		member.saw(found, arrived, always)
	case c.Kind == schema.MemberRemoved:
		member.saw(since, stayed, always)
	case c.Field == "email":
		e.listing(c.MemberID, c.OldValue).saw(since, stayed, always)
		member.saw(found, arrived, since)
		member.Who.isReal = c.MemberID != ""
	default:
		member.saw(found, stayed, always)
	}
	return group, member
}

func (e *Evidence) addGroupChange(c *schema.Change) *Listing {
	since := c.Since.UnixNano()
	found := c.SnapshotTime.UnixNano()
	l := e.group(c.GroupID, c.GroupEmail)
	switch {
	case c.Kind == schema.GroupCreated:
		l.Who.absentAt = c.Since
		l.sawAsGroup(found, arrived, since)
	case c.Kind == schema.GroupDeleted:
		l.sawAsGroup(since, stayed, always)
		l.Who.Name = cmp.Or(l.Who.Name, c.OldValue)
		l.Who.GoneAfter = c.Since
		l.Who.GoneBy = c.SnapshotTime
	case c.Kind == schema.GroupChanged && c.Field == "email":
		e.group(c.GroupID, c.OldValue).sawAsGroup(since, stayed, always)
		l.sawAsGroup(found, arrived, since)
	case c.Kind == schema.AliasAdded:
		e.alias(l.Who, c.NewValue).saw(found, since)
	case c.Kind == schema.AliasRemoved:
		alias := e.alias(l.Who, c.OldValue)
		alias.saw(since, always)
		alias.lost = max(alias.lost, found)
	}
	// The changes that come with a deletion name the group too. forgetTheDead takes those back.
	l.sawAsGroup(found, stayed, always)
	return l
}

// AddAccount takes in an account's row.
func (e *Evidence) AddAccount(u *schema.User) {
	l := e.listing(u.UserID, u.Email)
	l.isPrimary = true
	who := l.Who
	who.isReal = true
	who.describe(schema.TypeUser, false, always)
	seen := u.ReadAt
	if u.State == schema.UserDeleted {
		seen = e.lastSeenAlive(u)
	}
	l.saw(seen.UnixNano(), listed, always)
	e.addAliases(l, seen.UnixNano(), u.Aliases, u.NonEditableAliases)
	if who.Account != nil && who.Account.ReadAt.After(u.ReadAt) {
		return
	}
	who.Account = &Account{
		u.State, u.CreatedAt, u.SuspendedAt, u.ArchivedAt, u.DeletedAt, u.SeenActiveAt, u.SeenDisabledAt, u.ReadAt,
	}
	switch {
	case u.State != schema.UserDeleted:
		who.GoneAfter = time.Time{}
		who.GoneBy = time.Time{}
	case u.DeletedAt != nil:
		who.GoneAfter = *u.DeletedAt
		who.GoneBy = *u.DeletedAt
	case u.SeenDisabledAt != nil && u.SeenDisabledAt.After(seen):
		who.GoneAfter = seen
		who.GoneBy = *u.SeenDisabledAt
	default:
		who.GoneAfter = seen
		who.GoneBy = u.ReadAt
	}
}

// lastSeenAlive is when a deleted account surely had the address in its row. That row is carried
// forward from the last list that had the account, or else it is Google's own of the deletion.
func (e *Evidence) lastSeenAlive(u *schema.User) time.Time {
	if u.DeletedAt == nil {
		if u.SeenDisabledAt != nil && (u.SuspendedAt != nil || u.ArchivedAt != nil) {
			return *u.SeenDisabledAt
		}
		return *cmp.Or(u.SeenActiveAt, u.SeenDisabledAt, &u.ReadAt)
	}
	if u.SeenActiveAt != nil || u.SeenDisabledAt != nil && u.SeenDisabledAt.Before(*u.DeletedAt) {
		if s := e.accountListBefore(u.DeletedAt.UnixNano()); s != nil {
			return s.StartedAt
		}
	}
	return *u.DeletedAt
}

// accountListBefore returns the last snapshot before a time that listed the accounts, or nil.
func (e *Evidence) accountListBefore(t moment) *archive.Snapshot {
	for _, s := range slices.Backward(e.snapshots[:e.firstFrom(t)]) {
		if listsAccounts(s) {
			return s
		}
	}
	return nil
}

func listsAccounts(s *archive.Snapshot) bool { return s.ListedAt[archive.Users].Equal(s.StartedAt) }

// firstFrom gives the index of the first snapshot that began at or after a time.
func (e *Evidence) firstFrom(t moment) int {
	return sort.Search(len(e.snapshots), func(i int) bool { return e.snapshots[i].StartedAt.UnixNano() >= t })
}

// snapshotAt returns the snapshot that began at a time, or nil.
func (e *Evidence) snapshotAt(t moment) *archive.Snapshot {
	if i := e.firstFrom(t); i < len(e.snapshots) && e.snapshots[i].StartedAt.UnixNano() == t {
		return e.snapshots[i]
	}
	return nil
}

// finished gives the end of the snapshot that began at a time.
func (e *Evidence) finished(t moment) moment {
	if s := e.snapshotAt(t); s != nil {
		return max(t, s.FinishedAt.UnixNano())
	}
	return t
}

// AddDomain takes in a domain's row.
func (e *Evidence) AddDomain(d *schema.Domain) {
	if d.AliasOf != "" {
		e.addMirror(d.Domain, mirror{d.AliasOf, false})
		e.addMirror(d.Domain, mirror{d.AliasOf, true})
	}
}

// AddHandovers takes in the log's handovers, which must be in order of time.
func (e *Evidence) AddHandovers(handovers []Handover) {
	for _, h := range handovers {
		e.handovers = append(e.handovers, Handover{h.At, Fold(h.From), Fold(h.To)})
	}
}

// Near lists a name with the ids and addresses that the evidence so far connects
// to it. The rows that mention none of them cannot change what the name means.
func (e *Evidence) Near(name string) []string {
	near := map[string]bool{Fold(name): true}
	var keys []string
	connect := func(a, b string) {
		if !near[Fold(a)] && !near[Fold(b)] {
			return
		}
		for _, key := range []string{a, b} {
			if key != "" && !slices.Contains(keys, key) {
				near[Fold(key)] = true
				keys = append(keys, key)
			}
		}
	}
	connect(Fold(name), "")
	for size := 0; size != len(keys); {
		size = len(keys)
		for key := range e.listings {
			connect(key.id, key.address)
		}
		for key := range e.aliases {
			connect(key.who.ID, key.address)
		}
		for _, h := range e.handovers {
			connect(h.From, h.To)
		}
	}
	return keys
}
