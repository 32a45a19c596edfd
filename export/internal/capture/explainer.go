package capture

import (
	"context"
	"maps"
	"slices"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/auditlog"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// newExplainer ties the recent events to identities. The last of the snapshots is the draft. Of its rows it takes
// only those that an event names, so that memory follows the events and not the tenant.
func newExplainer(
	ctx context.Context, snapshots []*archive.Snapshot, t *tenant, changes []schema.Change, events *auditlog.Events,
) (*auditlog.Explainer, error) {
	evidence := identity.NewEvidence(snapshots)
	addressChanges := events.AddressChanges()
	evidence.AddAddressChanges(addressChanges)
	groupKeys, memberKeys := events.Keys()
	changedHands := map[string]bool{}
	for _, h := range addressChanges {
		changedHands[h.From] = true
		changedHands[h.To] = true
	}
	for i := range changes {
		// A change says who a member is, unless someone else had the address too.
		if _, member := evidence.AddChange(&changes[i]); member != nil && !changedHands[member.Address] {
			delete(memberKeys, member.ID)
			delete(memberKeys, member.Address)
		}
	}
	groups := namesWithRenames(groupKeys, addressChanges)
	members := namesWithRenames(memberKeys, addressChanges)
	for i := range t.groups {
		g := &t.groups[i]
		keys := slices.Concat([]string{g.GroupID, g.Email}, g.Aliases, g.NonEditableAliases)
		if groups.hasAny(keys...) || members.hasAny(keys...) {
			evidence.AddGroup(g)
		}
	}
	if err := addMembers(ctx, evidence, snapshots[len(snapshots)-1], members); err != nil {
		return nil, err
	}
	directory := evidence.Directory()
	return &auditlog.Explainer{Log: events.Resolve(directory), Directory: directory, Snapshots: snapshots}, nil
}

// nameSet holds folded ids and addresses.
type nameSet map[string]bool

// namesWithRenames adds to the keys the addresses that they were renamed to, under which the draft has them.
func namesWithRenames(keys map[string]bool, addressChanges []identity.AddressChange) nameSet {
	names := nameSet{}
	for key := range keys {
		names[identity.Fold(key)] = true
	}
	for _, h := range addressChanges {
		if h.To != "" && names.hasAny(h.From) {
			names[identity.Fold(h.To)] = true
		}
	}
	return names
}

func (n nameSet) hasAny(keys ...string) bool {
	return slices.ContainsFunc(keys, func(key string) bool { return n[identity.Fold(key)] })
}

// addMembers reads the rows of those whom an event names and no change does. Most runs have none.
func addMembers(ctx context.Context, evidence *identity.Evidence, s *archive.Snapshot, names nameSet) error {
	if len(names) == 0 {
		return nil
	}
	hints := identity.Hints(slices.Collect(maps.Keys(names))...)
	for user, err := range archive.Rows[schema.User](ctx, s, hints...) {
		if err != nil {
			return err
		}
		if names.hasAny(slices.Concat([]string{user.UserID, user.Email}, user.Aliases, user.NonEditableAliases)...) {
			evidence.AddAccount(&user)
		}
	}
	for member, err := range archive.Rows[schema.Member](ctx, s, hints...) {
		if err != nil {
			return err
		}
		if names.hasAny(member.MemberID, member.Email) {
			evidence.AddMember(&member)
		}
	}
	return nil
}
