package schema

import "time"

// Google's values for a member's role, type and status. Others are kept as sent.
const (
	RoleOwner   = "OWNER"
	RoleManager = "MANAGER"
	RoleMember  = "MEMBER"

	TypeUser     = "USER"
	TypeGroup    = "GROUP"
	TypeCustomer = "CUSTOMER" // the whole organisation

	StatusSuspended = "SUSPENDED"
	StatusArchived  = "ARCHIVED"
)

// Member is one direct membership in one snapshot.
type Member struct {
	Stamp
	GroupID    string    `json:"group_id" doc:"Id of the group."`
	GroupEmail string    `json:"group_email" doc:"Address of the group."`
	MemberID   string    `json:"member_id" doc:"Google's id of the member. Can be empty."`
	Email      string    `json:"email" doc:"Address of the member. Empty for the whole organisation."`
	Role       string    `json:"role" doc:"OWNER, MANAGER or MEMBER."`
	Type       string    `json:"type" doc:"USER, GROUP, or CUSTOMER for the whole organisation."`
	Status     string    `json:"status" doc:"ACTIVE, SUSPENDED or another of Google's values. Often empty for outsiders."`
	External   bool      `json:"external" doc:"True if the address is outside the organisation's domains."`
	ReadAt     time.Time `json:"read_at" doc:"Time of the snapshot that last saw this membership. Before snapshot_time if it is carried forward."`
}

// Key identifies the member: its id, else its address.
func (m Member) Key() string {
	if m.MemberID != "" {
		return m.MemberID
	}
	return m.Email
}
