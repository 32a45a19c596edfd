// Package audit applies rules to a snapshot, under an optional policy. A finding
// shows exposure that is related to a control; it never says that one passes.
package audit

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

// Rule is one thing to look for.
type Rule struct {
	Name     string
	Severity schema.Severity
	Needs    archive.Part
	Fix      string
	Control  string

	// A rule has one of these, unless the checker has code of its own for it. Each returns the finding's detail, or "" for none.
	group    func(*schema.Group) string
	member   func(*schema.Member, *Policy) string
	settings func(map[string]string) string
	account  func(*schema.User, *Policy) string // about a member's account
	// privileged limits the rule to groups with a grant, where it follows nesting.
	privileged bool
	// worse, if set, raises the default severity by one step. That severity must be below high.
	worse func(map[string]string) bool
}

// ConflictingDuties names the rule that applies the policy's separation_of_duties.
const ConflictingDuties = "conflicting-duties"

const (
	externalMember = "external-member"
	privilegedOpen = "privileged-open"
	leastPrivilege = "SOC 2 CC6.1, CC6.3; ISO 27001 A.8.2; NIST AC-6"
	accessReview   = "SOC 2 CC6.2-6.3; ISO 27001 A.5.18; NIST AC-2"
	publicAccess   = "SCuBA GWS.GROUPS.1.1v1; CIS 3.1.6.1"
	outsideMembers = "SCuBA GWS.GROUPS.1.2v1; CIS 3.1.6.2"
)

// settingsRead names the settings that rules look at; the others are not decoded.
var settingsRead = []string{"whoCanJoin", "whoCanViewGroup", "whoCanPostMessage", "messageModerationLevel",
	"whoCanDiscoverGroup"}

var rules = []Rule{{
	Name: externalMember, Severity: schema.SeverityMedium, Needs: archive.Members, Control: outsideMembers,
	Fix: "Remove the member, or name their domain under trusted_domains in the policy.",
	member: func(m *schema.Member, p *Policy) string {
		return when(p.distrusts(m), "A direct member from outside the organisation.")
	},
}, {
	Name: "external-owner", Severity: schema.SeverityHigh, Needs: archive.Members, Control: outsideMembers,
	Fix: "Give ownership to someone inside the organisation.",
	member: func(m *schema.Member, p *Policy) string {
		return when(p.distrusts(m) && m.Role == schema.RoleOwner, "An owner from outside the organisation.")
	},
}, {
	Name: "suspended-member", Severity: schema.SeverityMedium, Needs: archive.Members, Control: accessReview,
	Fix: "Remove the member, or the access comes back if the account is restored.",
	member: func(m *schema.Member, _ *Policy) string {
		return when(m.Status == schema.StatusSuspended || m.Status == schema.StatusArchived,
			"The account is "+strings.ToLower(m.Status)+" but still a member.")
	},
}, {
	Name: "whole-organisation", Severity: schema.SeverityLow, Needs: archive.Members, Control: accessReview,
	Fix: "Check that everyone should have what the group grants, or list its members instead.",
	member: func(m *schema.Member, _ *Policy) string {
		return when(m.Type == schema.TypeCustomer, "Everyone in the organisation is a member.")
	},
}, {
	Name: "no-owner", Severity: schema.SeverityLow, Needs: archive.Members, Control: accessReview,
	Fix:   "Name an owner who answers for the group's members.",
	group: func(g *schema.Group) string { return when(surelyZero(g, g.OwnersCount), "The group has no owner.") },
}, {
	Name: "empty", Severity: schema.SeverityInfo, Needs: archive.Members, Control: accessReview,
	Fix:   "Delete the group if nothing uses it.",
	group: func(g *schema.Group) string { return when(surelyZero(g, g.MembersCount), "The group has no members.") },
}, {
	Name: "user-created", Severity: schema.SeverityInfo, Needs: archive.Groups,
	Control: "SCuBA GWS.GROUPS.2.1v1; CIS 3.1.6.2",
	Fix:     "Review the group, and let only admins create groups.",
	group:   func(g *schema.Group) string { return when(!g.AdminCreated, "A user, not an admin, created the group.") },
}, {
	Name: "anyone-can-join", Severity: schema.SeverityHigh, Needs: archive.Settings, Control: publicAccess,
	Fix: "Let only invited people join, or make people ask.",
	settings: func(s map[string]string) string {
		return when(s["whoCanJoin"] == "ANYONE_CAN_JOIN", "Anyone on the internet can join.")
	},
}, {
	Name: "anyone-can-view", Severity: schema.SeverityHigh, Needs: archive.Settings,
	Control: publicAccess + "; SCuBA GWS.GROUPS.3.1v1; CIS 3.1.6.3",
	Fix:     "Let only members view conversations.",
	settings: func(s map[string]string) string {
		return when(s["whoCanViewGroup"] == "ANYONE_CAN_VIEW", "Anyone on the internet can read the conversations.")
	},
}, {
	Name: "anyone-can-post", Severity: schema.SeverityLow, Needs: archive.Settings,
	Control: "SCuBA GWS.GROUPS.1.3v1; CIS 3.1.6.2",
	Fix:     "Let only the organisation post, or moderate messages from non-members.",
	settings: func(s map[string]string) string {
		return when(s["whoCanPostMessage"] == "ANYONE_CAN_POST",
			"Anyone on the internet can post"+when(unmoderated(s), ", with no moderation")+".")
	},
	worse: unmoderated,
}, {
	Name: "hidden", Severity: schema.SeverityLow, Needs: archive.Settings, Control: "SCuBA GWS.GROUPS.4.1v1",
	Fix: "Let the organisation see the group in the directory.",
	settings: func(s map[string]string) string {
		return when(s["whoCanDiscoverGroup"] == "ALL_MEMBERS_CAN_DISCOVER", "Only its members can find the group.")
	},
}, {
	Name: "privileged-outsider", Severity: schema.SeverityHigh, Needs: archive.Members, Control: leastPrivilege,
	privileged: true,
	Fix:        "Remove the member, or name their domain under trusted_domains in the policy.",
	member: func(m *schema.Member, p *Policy) string {
		return when(p.distrusts(m), "From outside the organisation.")
	},
}, {
	Name: privilegedOpen, Severity: schema.SeverityHigh, Needs: archive.Settings, Control: leastPrivilege, privileged: true,
	Fix: "Let only invited people join, or make people ask.",
}, {
	Name: "privileged-no-2sv", Severity: schema.SeverityHigh, Needs: archive.Users, Control: leastPrivilege, privileged: true,
	Fix:     "Enforce 2-step verification for the account, or remove the member.",
	account: func(u *schema.User, _ *Policy) string { return when(!u.IsEnrolledIn2SV, "Has no 2-step verification.") },
}, {
	Name: "dormant-member", Severity: schema.SeverityLow, Needs: archive.Users, Control: accessReview,
	Fix: "Check that the account is still needed, and suspend it or remove the member if not.",
	account: func(u *schema.User, p *Policy) string {
		last := cmp.Or(u.LastLoginAt, u.CreatedAt)
		switch {
		case last == nil || u.ReadAt.Before(last.AddDate(0, 0, cmp.Or(p.dormantDays, defaultDormantDays))):
			return ""
		case u.LastLoginAt == nil:
			return "Has never signed in."
		}
		return "Has not signed in since " + last.Format(time.DateOnly) + "."
	},
}, {
	Name: ConflictingDuties, Severity: schema.SeverityHigh, Needs: archive.Members,
	Control: "SOC 2 CC5.1, CC6.3; ISO 27001 A.5.3; NIST AC-5",
	Fix:     "Remove the member from a group on one of the paths, or add an exception that says how their work is checked.",
}}

// openTo says who can join without approval, by the value of whoCanJoin.
var openTo = map[string]string{"ANYONE_CAN_JOIN": "Anyone on the internet",
	"ALL_IN_DOMAIN_CAN_JOIN": "Anyone in the organisation"}

// Rules lists every rule, with its default severity.
func Rules() []Rule { return slices.Clone(rules) }

func ruleNamed(name string) *Rule {
	if i := slices.IndexFunc(rules, func(r Rule) bool { return r.Name == name }); i >= 0 {
		return &rules[i]
	}
	return nil
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

// surelyZero is false for a list that was never whole: unknown is not empty.
func surelyZero(g *schema.Group, count *int) bool {
	return count != nil && *count == 0 && g.MembersReadAt != nil
}

func unmoderated(s map[string]string) bool { return s["messageModerationLevel"] == "MODERATE_NONE" }
