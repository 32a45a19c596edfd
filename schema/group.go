package schema

import "time"

// ReadState says how much is known of a group's members or settings.
// It is empty where that part was not collected.
type ReadState string

// The read states.
const (
	StateRead    ReadState = "read"    // read whole for this snapshot
	StatePartial ReadState = "partial" // Google's list was short, or its answers did not agree
	StateCarried ReadState = "carried" // unreadable; the rows are the last known ones
	StateUnknown ReadState = "unknown" // never read, so there are no rows
	StateNone    ReadState = "none"    // Google keeps no settings for this group
)

// Known reports whether the group's rows say anything about the part.
func (s ReadState) Known() bool {
	return s == StateRead || s == StatePartial || s == StateCarried
}

// Group is one group in one snapshot.
type Group struct {
	Stamp
	GroupID            string     `json:"group_id" doc:"Google's id of the group. It outlives renames."`
	Email              string     `json:"email" doc:"Primary address."`
	Name               string     `json:"name" doc:"Display name."`
	Description        string     `json:"description" doc:"Description, as typed."`
	AdminCreated       bool       `json:"admin_created" doc:"False if a user, not an admin, created the group."`
	DirectMembersCount int        `json:"direct_members_count" doc:"Google's own count of direct members."`
	Aliases            []string   `json:"aliases" doc:"Other addresses of the group."`
	NonEditableAliases []string   `json:"non_editable_aliases" doc:"Addresses that Google adds by itself."`
	ExternalIDs        []string   `json:"external_ids" doc:"The group's ids in other systems, as namespace:id."`
	Kind               string     `json:"kind" doc:"Google's name for the resource type."`
	Etag               string     `json:"etag" doc:"Google's version tag. Never compared."`
	FirstSnapshot      int        `json:"first_snapshot" doc:"The first snapshot that holds this group."`
	ReadAt             time.Time  `json:"read_at" doc:"Time of the snapshot that last read the fields above."`
	MembersState       ReadState  `json:"members_state" doc:"One of read, partial, carried (last known), unknown (never read). Empty if not collected."`
	MembersReadAt      *time.Time `json:"members_read_at" doc:"Time of the snapshot that last read the whole member list."`
	MembersCount       *int       `json:"members_count" doc:"Stored direct members, in any role. Null if not known."`
	OwnersCount        *int       `json:"owners_count" doc:"Direct members who are owners. Null if not known."`
	ManagersCount      *int       `json:"managers_count" doc:"Direct members who are managers. Null if not known."`
	ExternalCount      *int       `json:"external_count" doc:"Direct members outside the organisation. Null if not known."`
	CountMismatch      *bool      `json:"count_mismatch" doc:"True if Google's count does not fit the stored members. Null if not known."`
	SettingsState      ReadState  `json:"settings_state" doc:"One of read, carried (last known), unknown (never read), none (Google keeps none). Empty if not collected."`
	SettingsReadAt     *time.Time `json:"settings_read_at" doc:"Time of the snapshot that last read the settings."`
	Labels             []string   `json:"labels" doc:"Some of discussion_forum, dynamic, locked and security. Empty if not known."`
	DynamicQuery       string     `json:"dynamic_query" doc:"The query that picks a dynamic group's members."`
	CreatedAt          *time.Time `json:"created_at" doc:"When the group was created. It is read with the labels."`
	LabelsReadAt       *time.Time `json:"labels_read_at" doc:"Time of the snapshot that last read the labels. Null if not known."`
}
