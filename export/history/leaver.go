package history

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

// leaving is one account's leaving.
type leaving struct {
	email string // as the file has it
	// who is the account, and then any whom only the log knows by its address. It is empty if the record has none.
	who      []*identity.Identity
	left     bounds
	returned moment // if they left twice, when they did again
	remark   string // how the address was read, where that is not plain
	// isOnlyAlias means that the address was never anyone's own, so the account may be a colleague's.
	isOnlyAlias bool
}

// account is nil if accounts are not collected, or this is not among them.
func (l *leaving) account() *identity.Account {
	if len(l.who) == 0 {
		return nil
	}
	return l.who[0].Account
}

// disabledAccounts takes each account that is suspended, archived or deleted to have left when it became so.
func (r *record) disabledAccounts() (leavings []leaving) {
	for _, who := range r.directory.All() {
		if who.Type != schema.TypeUser {
			continue
		}
		l := leaving{email: who.String(), who: []*identity.Identity{who}, returned: never}
		if disabled, is := r.disabledAt(&l); is {
			l.left = disabled
			leavings = append(leavings, l)
		}
	}
	return leavings
}

// aroundLeaving is the time in which offboarding can have taken a leaver's address away.
func aroundLeaving(left moment) identity.Period {
	return identity.Period{From: time.Unix(0, left-noticePeriod), To: time.Unix(0, left+1)}
}

// recordOfLeavers returns the record, with the older rows for the addresses that it has as nobody's own.
func (h *History) recordOfLeavers(ctx context.Context, leavers []Leaver) (*record, error) {
	r, err := h.record(ctx)
	if err != nil {
		return nil, err
	}
	var unsettled []string
	for _, l := range leavers {
		if match, _ := r.directory.Leaver(l.Email, aroundLeaving(l.LeftAt.UnixNano())); !match.IsOwn {
			unsettled = append(unsettled, l.Email)
		}
	}
	return h.recordWith(ctx, unsettled...)
}

func (r *record) namedLeavings(leavers []Leaver) (leavings []leaving, err error) {
	timesOf := map[string][]moment{}
	for _, l := range leavers {
		address := strings.ToLower(strings.TrimSpace(l.Email))
		timesOf[address] = append(timesOf[address], l.LeftAt.UnixNano())
	}
	for _, address := range slices.Sorted(maps.Keys(timesOf)) {
		times := slices.Compact(slices.Sorted(slices.Values(timesOf[address])))
		for i, left := range times {
			l := leaving{email: address, left: bounds{left, left}, returned: never}
			if i+1 < len(times) {
				l.returned = times[i+1]
			}
			match, err := r.directory.Leaver(address, aroundLeaving(left))
			if err != nil {
				return nil, err
			}
			leavings = append(leavings, l.ofEach(match)...)
		}
	}
	return leavings, nil
}

// ofEach gives a leaving for each account that the address can mean.
func (l leaving) ofEach(match identity.Match) (leavings []leaving) {
	var accounts, others []*identity.Identity
	for _, who := range slices.Backward(match.Who) {
		if who.IsStored() {
			accounts = append(accounts, who)
		} else {
			others = append(others, who)
		}
	}
	if len(accounts) == 0 {
		l.who = others
		return []leaving{l}
	}
	for _, who := range accounts {
		l.who = append([]*identity.Identity{who}, others...)
		others = nil
		l.isOnlyAlias = !match.IsOwn
		switch {
		case l.isOnlyAlias:
			l.remark = "the address is known only as an alias of " + who.String()
		case len(accounts) > 1:
			l.remark = "several accounts had the address about then, and this is " + who.String() + " (id " + who.ID + ")"
		case identity.Fold(who.Email) != identity.Fold(l.email):
			l.remark = "the account is " + who.String()
		}
		leavings = append(leavings, l)
	}
	return leavings
}

// disabledAt is when an account stopped being usable, by whichever source shows it first.
func (r *record) disabledAt(l *leaving) (bounds, bool) {
	var signs []bounds
	if account := l.account(); account != nil {
		if account.State == schema.UserActive {
			return bounds{}, false
		}
		for _, at := range []*time.Time{account.SuspendedAt, account.ArchivedAt, account.DeletedAt} {
			if at != nil {
				signs = append(signs, bounds{at.UnixNano(), at.UnixNano()})
			}
		}
		seen := bounds{always, cmp.Or(account.SeenDisabledAt, &account.ReadAt).UnixNano()}
		if account.SeenActiveAt != nil {
			seen.earliest = account.SeenActiveAt.UnixNano()
		}
		signs = append(signs, seen)
	}
	for _, who := range l.who {
		if !who.GoneBy.IsZero() {
			signs = append(signs, bounds{who.GoneAfter.UnixNano(), who.GoneBy.UnixNano()})
		}
		if all := r.disabledTimesOf(who).stretches; len(all) > 0 && all[len(all)-1].outer.to == never {
			last := all[len(all)-1]
			signs = append(signs, bounds{last.outer.from, max(last.inner.from, last.firstProof)})
		}
	}
	if len(signs) == 0 {
		return bounds{}, false
	}
	return slices.MinFunc(signs, func(a, b bounds) int {
		return cmp.Or(cmp.Compare(a.latest, b.latest), cmp.Compare(b.earliest, a.earliest))
	}), true
}
