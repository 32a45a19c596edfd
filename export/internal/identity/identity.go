package identity

import (
	"cmp"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

// Identity is one person or group, under all the ids and addresses that the record has for it.
type Identity struct {
	// ID is empty if only the log knows of it. Email is the latest own address that it is known to have had.
	ID, Email string
	Type      string // as in a member's row
	Name      string // a group's display name
	External  bool
	// IsGroup is true only for a group of this tenant, whose members can be known.
	IsGroup bool
	// Unsure means that an address changed hands with no event, and this stands for either of its holders.
	Unsure bool
	// Account is nil unless accounts are collected and this is one.
	Account *Account
	// It was deleted after GoneAfter and by GoneBy, which are equal if the time is exact, and zero if it was not.
	GoneAfter, GoneBy time.Time
	// Number gives a directory's identities an order that is the same each time.
	Number int

	storedNames []*StoredName
	others      []string // the addresses that no stored name has: aliases, and those that only the log gives
	// isReal is true if the id is known to be an account's or a group's, and not one that Google made for a bare address.
	isReal bool
	// isStray is true if nothing is known of it but that an event names an address that nobody had.
	isStray     bool
	absentAt    time.Time // the last snapshot before the one that found a group created
	describedAt moment    // the time of the row that gave Type and External
}

// Account is what the latest list of accounts says of one's life. The fields are those of schema.User.
type Account struct {
	State                              schema.UserState
	CreatedAt                          *time.Time
	SuspendedAt, ArchivedAt, DeletedAt *time.Time
	SeenActiveAt, SeenDisabledAt       *time.Time
	ReadAt                             time.Time
}

// Keys lists every id and address that it has had, as rows and events write them.
func (who *Identity) Keys() []string {
	keys := append([]string{who.ID}, who.others...)
	for _, storedName := range who.storedNames {
		keys = append(keys, storedName.ID, storedName.Address)
	}
	slices.Sort(keys)
	return slices.DeleteFunc(slices.Compact(keys), func(key string) bool { return key == "" })
}

// HasHad reports whether one of the keys was ever its id, address or alias.
func (who *Identity) HasHad(keys ...string) bool {
	for _, own := range who.Keys() {
		if slices.ContainsFunc(keys, func(key string) bool { return Fold(key) == Fold(own) }) {
			return true
		}
	}
	return false
}

// IsGone reports whether it had surely been deleted by a time.
func (who *Identity) IsGone(t time.Time) bool { return !who.GoneBy.IsZero() && !who.GoneBy.After(t) }

// IsStored is false if only the log knows of it.
func (who *Identity) IsStored() bool { return len(who.storedNames) > 0 }

func (who *Identity) String() string { return cmp.Or(who.Email, who.ID) }

func (who *Identity) addOther(address string) {
	if !slices.Contains(who.others, address) {
		who.others = append(who.others, address)
	}
}

// Compare orders identities by address.
func Compare(a, b *Identity) int {
	return cmp.Or(cmp.Compare(a.Email, b.Email), cmp.Compare(a.ID, b.ID), a.Number-b.Number)
}
