package schema

import "time"

// UserState says whether an account can be used.
type UserState string

// The states of an account. One that is both archived and suspended is archived.
const (
	UserActive    UserState = "active"
	UserSuspended UserState = "suspended"
	UserArchived  UserState = "archived"
	UserDeleted   UserState = "deleted"
)

// User is one of the organisation's accounts in one snapshot. A deleted account
// stays in later snapshots, so that the newest one names every known leaver.
type User struct {
	Stamp
	UserID           string     `json:"user_id" doc:"Google's id of the account. It is the member_id of its memberships."`
	Email            string     `json:"email" doc:"Primary address."`
	Aliases          []string   `json:"aliases" doc:"Other addresses of the account."`
	State            UserState  `json:"state" doc:"One of active, suspended, archived, deleted."`
	SuspendedAt      *time.Time `json:"suspended_at" doc:"When it was suspended, if Google says."`
	ArchivedAt       *time.Time `json:"archived_at" doc:"When it was archived, if Google says."`
	DeletedAt        *time.Time `json:"deleted_at" doc:"When it was deleted, if Google says."`
	SeenActiveAt     *time.Time `json:"seen_active_at" doc:"Time of the last snapshot that found it active. Null if none did."`
	SeenDisabledAt   *time.Time `json:"seen_disabled_at" doc:"Time of the first snapshot since then that did not. Null while it is active."`
	IsAdmin          bool       `json:"is_admin" doc:"True for a super admin."`
	IsDelegatedAdmin bool       `json:"is_delegated_admin" doc:"True if it holds another admin role."`
	IsEnrolledIn2SV  bool       `json:"is_enrolled_in_2sv" doc:"True if it has 2-step verification."`
	IsEnforcedIn2SV  bool       `json:"is_enforced_in_2sv" doc:"True if it must have 2-step verification."`
	LastLoginAt      *time.Time `json:"last_login_at" doc:"Its last sign-in. Null if it never signed in."`
	CreatedAt        *time.Time `json:"created_at" doc:"When it was created."`
	OrgUnit          string     `json:"org_unit" doc:"Path of its organisational unit."`
	Manager          string     `json:"manager" doc:"Its manager, as typed. Normally an address."`
	ReadAt           time.Time  `json:"read_at" doc:"Time of the snapshot that last read it. Before snapshot_time if it is carried forward."`

	NonEditableAliases []string `json:"non_editable_aliases" doc:"Addresses that Google adds by itself, such as those in alias domains."`
}
