package identity

import (
	"cmp"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// AddAccount takes in an account's row.
func (e *Evidence) AddAccount(u *schema.User) {
	stored := e.storedName(u.UserID, u.Email)
	stored.isPrimary = true
	who := stored.Who
	who.isReal = true
	who.describe(schema.TypeUser, false, always)
	seen := u.ReadAt
	if u.State == schema.UserDeleted {
		seen = e.lastSeenAlive(u)
	}
	stored.saw(seen.UnixNano(), listed, always)
	e.addAliases(stored, seen.UnixNano(), u.Aliases, u.NonEditableAliases)
	if who.Account != nil && who.Account.ReadAt.After(u.ReadAt) {
		return
	}
	who.Account = &Account{
		State:          u.State,
		CreatedAt:      u.CreatedAt,
		SuspendedAt:    u.SuspendedAt,
		ArchivedAt:     u.ArchivedAt,
		DeletedAt:      u.DeletedAt,
		SeenActiveAt:   u.SeenActiveAt,
		SeenDisabledAt: u.SeenDisabledAt,
		ReadAt:         u.ReadAt,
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
