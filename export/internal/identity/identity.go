package identity

import (
	"cmp"
	"math"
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

	listings []*Listing
	others   []string // the addresses that no listing has: aliases, and those that only the log gives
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
	for _, listing := range who.listings {
		keys = append(keys, listing.ID, listing.Address)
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
func (who *Identity) IsStored() bool { return len(who.listings) > 0 }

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

// moment is a time in Unix nanoseconds. Stored times are whole microseconds, so t+1 is "just after t".
type moment = int64

const (
	always moment = math.MinInt64
	never  moment = math.MaxInt64
)

// Period is the time from From up to, but not including, To. A zero end is open.
type Period struct{ From, To time.Time }

// Instant is the period of one moment.
func Instant(t time.Time) Period { return Period{t, t.Add(time.Nanosecond)} }

func (p Period) span() span {
	s := span{always, never}
	if !p.From.IsZero() {
		s.from = p.From.UnixNano()
	}
	if !p.To.IsZero() {
		s.to = p.To.UnixNano()
	}
	return s
}

// span holds from, and not to.
type span struct{ from, to moment }

func (s span) holds(t moment) bool { return s.from <= t && t < s.to }

func (s span) clip(o span) span { return span{max(s.from, o.from), min(s.to, o.to)} }

func (s span) isEmpty() bool { return s.from >= s.to }

// distance is 0 if the spans overlap.
func (s span) distance(o span) moment {
	both := s.clip(o)
	if !both.isEmpty() {
		return 0
	}
	return both.from - both.to + 1
}
