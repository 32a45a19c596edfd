package schema

import "time"

// The sources of grants.
const (
	SourceWorkspace = "workspace" // an admin role
	SourceIAM       = "iam"       // a Cloud IAM binding
)

// Grant is one role that a group holds in one snapshot.
type Grant struct {
	Stamp
	GroupID    string    `json:"group_id" doc:"Id of the group."`
	GroupEmail string    `json:"group_email" doc:"Address of the group."`
	Source     string    `json:"source" doc:"workspace for an admin role, iam for a Cloud IAM binding."`
	Role       string    `json:"role" doc:"The admin role's name, or the IAM role."`
	Resource   string    `json:"resource" doc:"What the role applies to: customer, orgUnits/ID, or a Cloud resource's full name."`
	Condition  string    `json:"condition" doc:"The expression that limits the grant. It is not evaluated."`
	ReadAt     time.Time `json:"read_at" doc:"Time of the snapshot that last saw this grant. Before snapshot_time if it is carried forward."`
}

// Describe gives the grant in words, as the value of a grant_added or grant_removed change.
func (g Grant) Describe() string {
	if g.Condition == "" {
		return g.Role + " on " + g.Resource
	}
	return g.Role + " on " + g.Resource + " if " + g.Condition
}
