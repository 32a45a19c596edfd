package history

import (
	"cmp"
	"context"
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
	who       []*identity.Identity
	left      bounds
	isUndated bool
	isBack    bool
	back      moment // never if that is not known
	place     Place
	remark    string // how the address was read, where that is not plain
	// isOnlyAlias means that the address was never anyone's own, so the account may be a colleague's.
	isOnlyAlias bool
}

func (l *leaving) source() string {
	if l.place.Line == 0 {
		return "the file"
	}
	return l.place.String()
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
		l := leaving{email: who.String(), who: []*identity.Identity{who}, back: never}
		if disabled, is := r.disabledAt(&l); is {
			l.left = disabled
			r.allowForRestoring(&l)
			leavings = append(leavings, l)
		}
	}
	return leavings
}

// allowForRestoring notes an earlier suspension. A leaver's account is often restored for some days to move their
// files, so if it was disabled again soon after, they may have left at either time.
func (r *record) allowForRestoring(l *leaving) {
	disabled := r.disabledTimesOf(l.who[0])
	again := l.left.latest
	for _, s := range slices.Backward(disabled.stretches) {
		if s.outer.to > l.left.latest {
			continue
		}
		isPartOfLeaving := again-s.outer.to <= noticePeriod
		if isPartOfLeaving || l.remark == "" {
			l.remark = "earlier " + disabled.describe(s)
		}
		if !isPartOfLeaving {
			return
		}
		l.left.earliest = min(l.left.earliest, s.outer.from)
		again = max(s.inner.from, s.firstProof)
	}
}

// aroundLeaving is the time in which offboarding can have taken a leaver's address away.
func aroundLeaving(l Leaver) identity.Span {
	if l.LeftAt.IsZero() {
		return identity.Span{}
	}
	return identity.Span{From: l.LeftAt.Add(-time.Duration(noticePeriod)), To: l.LeftAt.Add(time.Nanosecond)}
}

// recordOfLeavers returns the record, with the older rows for the addresses that it has as nobody's own.
func (h *History) recordOfLeavers(ctx context.Context, leavers []Leaver) (*record, error) {
	r, err := h.record(ctx)
	if err != nil {
		return nil, err
	}
	var unsettled []string
	for _, l := range leavers {
		if match, _ := r.directory.Leaver(l.Email, aroundLeaving(l)); !match.IsOwn {
			unsettled = append(unsettled, l.Email)
		}
	}
	return h.recordWith(ctx, unsettled...)
}

func (r *record) namedLeavings(leavers []Leaver) (leavings []leaving, err error) {
	leavers = slices.Clone(leavers)
	for i := range leavers {
		leavers[i].Email = strings.ToLower(strings.TrimSpace(leavers[i].Email))
	}
	slices.SortStableFunc(leavers, func(a, b Leaver) int {
		return cmp.Or(cmp.Compare(a.Email, b.Email), a.LeftAt.Compare(b.LeftAt))
	})
	leavers = slices.CompactFunc(leavers, func(a, b Leaver) bool {
		return a.Email == b.Email && a.LeftAt.Equal(b.LeftAt) && a.IsBack == b.IsBack && !a.LeftAt.IsZero()
	})
	for i, leaver := range leavers {
		match, err := r.directory.Leaver(leaver.Email, aroundLeaving(leaver))
		if err != nil {
			return nil, err
		}
		l := leaving{email: leaver.Email, left: exactly(always), isBack: leaver.IsBack, back: never, place: leaver.Place}
		l.isUndated = leaver.LeftAt.IsZero()
		if !l.isUndated {
			l.left = exactly(leaver.LeftAt.UnixNano())
		}
		if leaver.IsBack && !leaver.BackAt.IsZero() {
			l.back = leaver.BackAt.UnixNano()
		}
		// Someone who left twice came back in between.
		if i+1 < len(leavers) && leavers[i+1].Email == leaver.Email && leavers[i+1].LeftAt.After(leaver.LeftAt) {
			l.isBack = true
		}
		leavings = append(leavings, l.ofEach(match)...)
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
		l.remark = ""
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
