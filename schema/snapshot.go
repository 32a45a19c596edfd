package schema

import "time"

// Snapshot sums up one snapshot. In BigQuery this row is loaded last, so it
// also says that the snapshot's other rows are all there.
type Snapshot struct {
	Stamp
	FinishedAt       time.Time  `json:"finished_at" doc:"When the reading ended."`
	ScheduledFor     *time.Time `json:"scheduled_for" doc:"The Scheduler slot that it answers. Null for a manual run."`
	Customer         string     `json:"customer" doc:"The Workspace customer id, or my_customer."`
	Domain           string     `json:"domain" doc:"The one domain that was read. Empty for all."`
	Collected        []string   `json:"collected" doc:"What was collected beside groups: members, settings, domains, activity, users, labels, roles, iam."`
	Complete         bool       `json:"complete" doc:"False if anything could not be read."`
	Problems         []string   `json:"problems" doc:"What could not be read, one line for each cause."`
	NotChecked       []string   `json:"not_checked" doc:"Rules that did not run, since their data was not collected or the policy turns them off."`
	GroupsRows       *int       `json:"groups_rows" doc:"Its rows in the groups table."`
	MembersRows      *int       `json:"members_rows" doc:"Its rows in the members table. Null if not collected."`
	SettingsRows     *int       `json:"settings_rows" doc:"Its rows in the settings table. Null if not collected."`
	DomainsRows      *int       `json:"domains_rows" doc:"Its rows in the domains table. Null if not collected."`
	ChangesRows      *int       `json:"changes_rows" doc:"Its rows in the changes table."`
	FindingsRows     *int       `json:"findings_rows" doc:"Its rows in the findings table."`
	EventsRows       *int       `json:"events_rows" doc:"Its rows in the events table. Null if not collected."`
	AttributionsRows *int       `json:"attributions_rows" doc:"Its rows in the attributions table. Null if not collected."`
	Folder           string     `json:"folder" doc:"Where its files are in the archive."`
	ManifestSHA256   string     `json:"manifest_sha256" doc:"SHA-256 of its manifest."`
	PreviousSHA256   string     `json:"previous_sha256" doc:"SHA-256 of the manifest before it."`
	ToolVersion      string     `json:"tool_version" doc:"The version of groupsnap that took it."`
	ProblemsAccepted bool       `json:"problems_accepted" doc:"True if it has problems, and the policy accepts every one."`
	IAMScope         string     `json:"iam_scope" doc:"Where Cloud IAM bindings were searched for."`
	UsersRows        *int       `json:"users_rows" doc:"Its rows in the users table. Null if not collected."`
	GrantsRows       *int       `json:"grants_rows" doc:"Its rows in the grants table. Null if not collected."`
	IfChanged        bool       `json:"if_changed" doc:"True if a look at the sensitive groups prompted it, and not the regular schedule."`
}
