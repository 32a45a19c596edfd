package decide

import (
	"cmp"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

// SameUser reports whether two records of an account agree on all that needs two witnesses. Times do not, nor do
// the aliases that Google derives from the others: adding an alias domain changes those of every account at once.
func SameUser(a, b *schema.User) bool {
	return a.Email == b.Email && a.State == b.State && a.OrgUnit == b.OrgUnit && a.Manager == b.Manager &&
		a.IsAdmin == b.IsAdmin && a.IsDelegatedAdmin == b.IsDelegatedAdmin &&
		a.IsEnrolledIn2SV == b.IsEnrolledIn2SV && a.IsEnforcedIn2SV == b.IsEnforcedIn2SV && slices.Equal(a.Aliases, b.Aliases)
}

// KeepUser completes an answer about an account, read at a time, with what it leaves out
// and what only earlier snapshots can tell. It changes the answer, and returns it. Either record can be nil.
func KeepUser(known, answer *schema.User, at time.Time) *schema.User {
	if answer == nil {
		return nil
	}
	known = cmp.Or(known, &schema.User{})
	answer.Email = cmp.Or(answer.Email, known.Email)
	answer.OrgUnit = cmp.Or(answer.OrgUnit, known.OrgUnit)
	answer.LastLoginAt = cmp.Or(answer.LastLoginAt, known.LastLoginAt)
	answer.CreatedAt = cmp.Or(answer.CreatedAt, known.CreatedAt)
	answer.ReadAt = at
	answer.SeenActiveAt = &at
	if answer.State != schema.UserActive {
		answer.SeenActiveAt = known.SeenActiveAt
		answer.SeenDisabledAt = cmp.Or(known.SeenDisabledAt, &at)
		answer.SuspendedAt = cmp.Or(answer.SuspendedAt, known.SuspendedAt)
		answer.ArchivedAt = cmp.Or(answer.ArchivedAt, known.ArchivedAt)
	}
	return answer
}

// DeletedUser is the last record of an account that is gone. listed is its entry among the deleted ones, or nil.
func DeletedUser(known, listed *schema.User, at time.Time) *schema.User {
	user := *cmp.Or(known, listed)
	user.State = schema.UserDeleted
	if listed != nil {
		user.DeletedAt = cmp.Or(listed.DeletedAt, user.DeletedAt)
	}
	return KeepUser(known, &user, at)
}
