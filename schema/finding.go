package schema

import (
	"slices"
	"time"
)

// Severity says how urgent a finding is.
type Severity string

// The severities.
const (
	SeverityInfo   Severity = "info"
	SeverityLow    Severity = "low"
	SeverityMedium Severity = "medium"
	SeverityHigh   Severity = "high"
)

// Severities lists the severities, mildest first.
func Severities() []Severity {
	return []Severity{SeverityInfo, SeverityLow, SeverityMedium, SeverityHigh}
}

// Rank orders severities: higher is worse. It is -1 for an unknown one.
func (s Severity) Rank() int { return slices.Index(Severities(), s) }

// Finding is one thing that a rule found in one snapshot.
type Finding struct {
	Stamp
	Rule             string     `json:"rule" doc:"The rule, such as external-member."`
	Severity         Severity   `json:"severity" doc:"One of high, medium, low, info."`
	GroupID          string     `json:"group_id" doc:"Id of the group."`
	GroupEmail       string     `json:"group_email" doc:"Address of the group."`
	MemberID         string     `json:"member_id" doc:"Id of the member, where the finding is about one."`
	MemberEmail      string     `json:"member_email" doc:"Address of the member, where the finding is about one."`
	Detail           string     `json:"detail" doc:"What was found."`
	FirstSeen        time.Time  `json:"first_seen" doc:"Time of the first snapshot in the unbroken run of those with this finding."`
	Control          string     `json:"control" doc:"The related control. A finding never says that a control passes or fails."`
	Excepted         bool       `json:"excepted" doc:"True if the policy accepts this finding."`
	ExceptionReason  string     `json:"exception_reason" doc:"Why the policy accepts it."`
	ExceptionExpires *time.Time `json:"exception_expires" doc:"When the policy stops accepting it."`
}
