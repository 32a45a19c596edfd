package identity

import (
	"cmp"
	"sort"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// AddressChange is the log's word that an address changed hands. From is empty for
// a new group, and To for a deletion. With both, it is a rename.
type AddressChange struct {
	At       time.Time
	From, To string
}

// Evidence collects stored rows and address changes, in any order.
//
// The rows that bear on the question are enough, and a row can come twice. It needs all the changes of a stored name,
// since it takes one that no change brought to have been there from the first snapshot.
type Evidence struct {
	// HasEveryAccount is true if the latest account is added for each id that has one, so that the other ids are no accounts.
	HasEveryAccount bool

	snapshots      []*archive.Snapshot
	addressChanges []AddressChange
	aliases        map[aliasKey]*aliasSightings
	lastGroup      *StoredName
	*knownNames
}

// knownNames is what the evidence hands on to the directory.
type knownNames struct {
	all         []*Identity
	byID        map[string]*Identity // in lower case
	storedNames map[storedNameKey]*StoredName
	mirrors     map[string][]mirror // by alias domain
}

type storedNameKey struct{ id, address string }

// NewEvidence starts with a run of snapshots, oldest first.
func NewEvidence(snapshots []*archive.Snapshot) *Evidence {
	return &Evidence{
		snapshots: snapshots, aliases: map[aliasKey]*aliasSightings{},
		knownNames: &knownNames{
			byID:        map[string]*Identity{},
			storedNames: map[storedNameKey]*StoredName{},
			mirrors:     map[string][]mirror{},
		},
	}
}

func (n *knownNames) add(who Identity) *Identity {
	who.Number = len(n.all)
	who.describedAt = always
	n.all = append(n.all, &who)
	if who.ID != "" {
		n.byID[strings.ToLower(who.ID)] = &who
	}
	return &who
}

func (e *Evidence) storedName(id, address string) *StoredName {
	stored := e.storedNames[storedNameKey{id, address}]
	if stored != nil {
		return stored
	}
	stored = &StoredName{ID: id, Address: address, Who: e.byID[strings.ToLower(id)]}
	if stored.Who == nil {
		stored.Who = e.add(Identity{ID: id})
	}
	stored.Who.storedNames = append(stored.Who.storedNames, stored)
	e.storedNames[storedNameKey{id, address}] = stored
	return stored
}

func (e *Evidence) group(id, address string) *StoredName {
	stored := e.storedName(id, address)
	stored.isPrimary = true
	stored.Who.IsGroup = true
	stored.Who.isReal = true
	stored.Who.describe(schema.TypeGroup, false, never)
	return stored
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
	stored := e.group(g.GroupID, g.Email)
	stored.sawAsGroup(g.ReadAt.UnixNano(), stayed, always)
	stored.Who.Name = g.Name
	e.addAliases(stored, g.ReadAt.UnixNano(), g.Aliases, g.NonEditableAliases)
}

// AddMember takes in a member's row, and returns the stored names of its group and its member.
func (e *Evidence) AddMember(m *schema.Member) (group, member *StoredName) {
	member = e.storedName(m.MemberID, m.Email)
	member.saw(m.ReadAt.UnixNano(), stayed, always)
	member.hasStatus = member.hasStatus || m.Status != ""
	member.Who.describe(m.Type, m.External, m.ReadAt.UnixNano())
	// The rows come group by group.
	if e.lastGroup == nil || e.lastGroup.ID != m.GroupID || e.lastGroup.Address != m.GroupEmail {
		e.lastGroup = e.group(m.GroupID, m.GroupEmail)
	}
	return e.lastGroup, member
}

// AddChange takes in a change, and returns the stored names of its group and its member.
// Those of a transient are nil: it was read off the log, and no snapshot saw it.
func (e *Evidence) AddChange(c *schema.Change) (group, member *StoredName) {
	if c.Kind.IsTransient() {
		return nil, nil
	}
	group = e.addGroupChange(c)
	if c.MemberID == "" && c.MemberEmail == "" {
		return group, nil
	}
	since := c.Since.UnixNano()
	found := c.SnapshotTime.UnixNano()
	member = e.storedName(c.MemberID, c.MemberEmail)
	member.hasStatus = member.hasStatus || c.MemberStatus != ""
	member.Who.describe(c.MemberType, c.MemberExternal, found)
	switch {
	case c.Kind == schema.MemberAdded:
		member.saw(found, arrived, always)
	case c.Kind == schema.MemberRemoved:
		member.saw(since, stayed, always)
	case c.Field == "email":
		e.storedName(c.MemberID, c.OldValue).saw(since, stayed, always)
		member.saw(found, arrived, since)
		member.Who.isReal = c.MemberID != ""
	default:
		member.saw(found, stayed, always)
	}
	return group, member
}

func (e *Evidence) addGroupChange(c *schema.Change) *StoredName {
	since := c.Since.UnixNano()
	found := c.SnapshotTime.UnixNano()
	stored := e.group(c.GroupID, c.GroupEmail)
	switch {
	case c.Kind == schema.GroupCreated:
		stored.Who.absentAt = c.Since
		stored.sawAsGroup(found, arrived, since)
	case c.Kind == schema.GroupDeleted:
		stored.sawAsGroup(since, stayed, always)
		stored.Who.Name = cmp.Or(stored.Who.Name, c.OldValue)
		stored.Who.GoneAfter = c.Since
		stored.Who.GoneBy = c.SnapshotTime
	case c.Kind == schema.GroupChanged && c.Field == "email":
		e.group(c.GroupID, c.OldValue).sawAsGroup(since, stayed, always)
		stored.sawAsGroup(found, arrived, since)
	case c.Kind == schema.AliasAdded:
		e.alias(stored.Who, c.NewValue).saw(found, since)
	case c.Kind == schema.AliasRemoved:
		alias := e.alias(stored.Who, c.OldValue)
		alias.saw(since, always)
		alias.lost = max(alias.lost, found)
	}
	// The changes that come with a deletion name the group too. dropSightingsAtDeletion takes those back.
	stored.sawAsGroup(found, stayed, always)
	return stored
}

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
		e.addMirror(d.Domain, mirror{domain: d.AliasOf, ofGroups: false})
		e.addMirror(d.Domain, mirror{domain: d.AliasOf, ofGroups: true})
	}
}

// AddAddressChanges takes in the log's address changes, which must be in order of time.
func (e *Evidence) AddAddressChanges(addressChanges []AddressChange) {
	for _, change := range addressChanges {
		e.addressChanges = append(e.addressChanges, AddressChange{change.At, Fold(change.From), Fold(change.To)})
	}
}
