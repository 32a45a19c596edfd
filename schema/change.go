package schema

import "time"

// ChangeKind says what happened.
type ChangeKind string

// The kinds of change.
const (
	GroupCreated    ChangeKind = "group_created"
	GroupDeleted    ChangeKind = "group_deleted"
	GroupChanged    ChangeKind = "group_changed"
	AliasAdded      ChangeKind = "alias_added"
	AliasRemoved    ChangeKind = "alias_removed"
	MemberAdded     ChangeKind = "member_added"
	MemberRemoved   ChangeKind = "member_removed"
	MemberChanged   ChangeKind = "member_changed"
	SettingChanged  ChangeKind = "setting_changed"
	MemberTransient ChangeKind = "member_transient"
	GrantAdded      ChangeKind = "grant_added"
	GrantRemoved    ChangeKind = "grant_removed"
	RoleTransient   ChangeKind = "role_transient"
)

// ChangeKinds lists every kind of change.
func ChangeKinds() []ChangeKind {
	return []ChangeKind{
		GroupCreated, GroupDeleted, GroupChanged, AliasAdded, AliasRemoved,
		MemberAdded, MemberRemoved, MemberChanged, SettingChanged, MemberTransient, GrantAdded, GrantRemoved,
		RoleTransient,
	}
}

// IsTransient is true for what began and ended between two snapshots. The change's two values are those times.
func (k ChangeKind) IsTransient() bool { return k == MemberTransient || k == RoleTransient }

// Change is one difference, stored with the snapshot that found it.
type Change struct {
	Stamp
	ChangeNumber   int        `json:"change_number" doc:"Position among the snapshot's changes, from 1. With snapshot, it identifies the change."`
	Kind           ChangeKind `json:"kind" doc:"What happened, such as member_added or group_changed."`
	GroupID        string     `json:"group_id" doc:"Id of the group. Empty for a group that no snapshot saw."`
	GroupEmail     string     `json:"group_email" doc:"Address of the group after the change, or its last one."`
	MemberID       string     `json:"member_id" doc:"Id of the member, for member changes."`
	MemberEmail    string     `json:"member_email" doc:"Address of the member, for member changes."`
	Field          string     `json:"field" doc:"The column that changed, Google's name for the setting, a grant's source, or a role_transient's role."`
	OldValue       string     `json:"old_value" doc:"The value before. For member_removed the role; for a transient the time it began."`
	NewValue       string     `json:"new_value" doc:"The value after. For member_added the role; for a transient the time it ended."`
	Actor          string     `json:"actor" doc:"Who made the change, by Google's audit log. Empty if not certain. The change_history view adds later answers."`
	ChangedAt      *time.Time `json:"changed_at" doc:"Exact time of the change, by the audit log."`
	RemovedBy      string     `json:"removed_by" doc:"For a transient, who ended the membership or the role."`
	Since          time.Time  `json:"since" doc:"Time of the snapshot that it was compared with. The change happened after it."`
	MemberType     string     `json:"member_type" doc:"The member's type, for member changes."`
	MemberStatus   string     `json:"member_status" doc:"The member's status, for member changes."`
	MemberExternal bool       `json:"member_external" doc:"True if the member is outside the organisation."`
	ActorApp       string     `json:"actor_app" doc:"The app through which the actor made the change, if the log names one."`
	InvitedBy      string     `json:"invited_by" doc:"Who invited the member, if they joined by accepting an invitation."`
}

// Times gives when a transient began and ended. Both are zero for any other kind.
func (c *Change) Times() (began, ended time.Time) {
	if c.Kind.IsTransient() {
		began, _ = time.Parse(time.RFC3339Nano, c.OldValue)
		ended, _ = time.Parse(time.RFC3339Nano, c.NewValue)
	}
	return began, ended
}

// Attribution revises what the audit log says of an earlier snapshot's change, after an
// event arrived late. The last one for a change holds.
type Attribution struct {
	Stamp
	ChangeSnapshot int        `json:"change_snapshot" doc:"The snapshot that holds the change."`
	ChangeNumber   int        `json:"change_number" doc:"The change's number in that snapshot."`
	Actor          string     `json:"actor" doc:"Who made the change. Empty withdraws an earlier answer."`
	ChangedAt      *time.Time `json:"changed_at" doc:"Exact time of the change."`
	ActorApp       string     `json:"actor_app" doc:"The app through which the actor made the change."`
	InvitedBy      string     `json:"invited_by" doc:"Who invited the member."`
	EndedAt        *time.Time `json:"ended_at" doc:"For a transient, when it ended; changed_at is then when it began. Null for other kinds."`
	RemovedBy      string     `json:"removed_by" doc:"For a transient, who ended it."`
}

// Revise gives a change what the attribution says of it.
func (a *Attribution) Revise(c *Change) {
	c.Actor = a.Actor
	c.ActorApp = a.ActorApp
	c.ChangedAt = a.ChangedAt
	c.InvitedBy = a.InvitedBy
	if a.ChangedAt != nil && a.EndedAt != nil {
		c.OldValue = a.ChangedAt.Format(time.RFC3339Nano)
		c.NewValue = a.EndedAt.Format(time.RFC3339Nano)
		c.RemovedBy = a.RemovedBy
	}
}
