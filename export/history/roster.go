package history

import (
	"cmp"
	"fmt"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

// Roster is an approved list of members, or a review that someone has filled in.
type Roster struct {
	// Name is that of its file, for messages.
	Name     string
	Entries  []RosterEntry
	IsReview bool
	// IsRecursive means that it lists the people in nested groups, and not those groups.
	IsRecursive bool
	// Roles, if not nil, are the only roles that it lists.
	Roles []string
	// ManifestSHA256 is the hash of the snapshot that a review was made from, if it is our own workbook.
	// GroupIDs are then the groups that it was to cover, or nil for all.
	ManifestSHA256 string
	GroupIDs       []string
	// ByReviewer is nil unless it is made of our own workbooks, of which each reviewer was sent one.
	ByReviewer *ByReviewer
	// UnreadFiles should be part of it, but could not be read. Each gives an unknown row.
	UnreadFiles []UnreadFile
}

// UnreadFile is one of a roster's files, with the reason why it could not be read.
type UnreadFile struct{ Name, Reason string }

// RosterEntry is one member of one group or, with no member, a group that the roster names.
type RosterEntry struct {
	Place
	// Group is any name of the group, and Member an address. An id that is beside either
	// decides, unless its holder never had that address.
	Group, GroupID   string
	Member, MemberID string
	Everyone         bool // the member is the whole organisation
	Role             string
	IsIndirect       bool
	Decision         Decision
	// Reviewer is as typed, and nil if the file has no such column.
	Reviewer *string
	// File is empty unless the roster is made of several.
	File string
	// SuggestedReviewer is who was sent the row, in a review by reviewer.
	SuggestedReviewer string
}

// Decision is what a reviewer chose for a member. It is empty if they chose nothing.
type Decision string

// The decisions.
const (
	Keep   Decision = "keep"
	Remove Decision = "remove"
)

// Place is where a row is in a user's file.
type Place struct {
	Sheet string // empty for CSV
	Line  int
}

func (p Place) String() string {
	if p.Sheet != "" {
		return fmt.Sprintf("sheet %q, row %d", p.Sheet, p.Line)
	}
	return fmt.Sprintf("line %d", p.Line)
}

func (e *RosterEntry) where() string {
	if e.File != "" {
		return fmt.Sprintf("%s, %s", e.File, e.Place)
	}
	return fmt.Sprint(e.Place)
}

// name is empty for an entry with no member.
func (e *RosterEntry) name() string {
	if e.Everyone {
		return MemberName("", "", schema.TypeCustomer)
	}
	return cmp.Or(e.Member, e.MemberID)
}

// Difference is one thing to say of a roster beside a snapshot.
type Difference struct {
	schema.Stamp
	// Kind is missing, extra, role or unknown; for a review, removed, not_removed,
	// still_has_access, not_reviewed, undecided, no_reviewer, self_review or unknown.
	Kind         string     `json:"kind"`
	GroupEmail   string     `json:"group_email"`
	MemberEmail  string     `json:"member_email"`
	ApprovedRole string     `json:"approved_role"`
	ActualRole   string     `json:"actual_role"`
	Line         *int       `json:"line"`
	Detail       string     `json:"detail"`
	RemovedAt    *time.Time `json:"removed_at"`
	RemovedBy    string     `json:"removed_by"`
	Reviewer     string     `json:"reviewer"`
	// SuggestedReviewer is who was sent the row, in a review by reviewer.
	SuggestedReviewer string `json:"suggested_reviewer"`
	// File is the one that Line is in, if the roster is made of several.
	File string `json:"file"`
}

const (
	kindMissing        = "missing"
	kindExtra          = "extra"
	kindRole           = "role"
	kindUnknown        = "unknown"
	kindRemoved        = "removed"
	kindNotRemoved     = "not_removed"
	kindStillHasAccess = "still_has_access"
	kindNotReviewed    = "not_reviewed"
	kindUndecided      = "undecided"
	kindNoReviewer     = "no_reviewer"
	kindSelfReview     = "self_review"
)

// IsFault is false for a removal that was made as decided.
func (d Difference) IsFault() bool { return d.Kind != kindRemoved }
