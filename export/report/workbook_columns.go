package report

import (
	"cmp"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

func yes(is bool) string {
	if is {
		return "yes"
	}
	return ""
}

var factColumns = []column[fact]{
	text("item", 24, func(f fact) string { return f.Label }),
	text("value", 84, func(f fact) string { return f.Value }).wrapped(),
	text("remark", 44, func(f fact) string { return f.Remark }).wrapped(),
}

var memberColumns = []column[schema.Member]{
	text("group_email", 34, func(m schema.Member) string { return m.GroupEmail }),
	text("email", 38, func(m schema.Member) string { return m.Email }),
	text("role", 12, func(m schema.Member) string { return m.Role }),
	text("type", 12, func(m schema.Member) string { return m.Type }),
	text("status", 13, func(m schema.Member) string { return m.Status }),
	text("external", 11, func(m schema.Member) string { return yes(m.External) }),
	{name: "decision", width: 12, style: inputStyle, choices: []string{"keep", "remove"}},
	{name: "reviewer", width: 26, style: inputStyle},
	{name: "review_date", width: 15, style: dateInputStyle},
	timestamp("read_at", func(m schema.Member) *time.Time { return &m.ReadAt }),
	text("group_id", 20, func(m schema.Member) string { return m.GroupID }),
	text("member_id", 26, func(m schema.Member) string { return m.MemberID }),
}

var groupColumns = []column[schema.Group]{
	text("email", 34, func(g schema.Group) string { return g.Email }),
	text("name", 28, func(g schema.Group) string { return g.Name }),
	integer("members_count", func(g schema.Group) *int { return g.MembersCount }),
	integer("owners_count", func(g schema.Group) *int { return g.OwnersCount }),
	integer("managers_count", func(g schema.Group) *int { return g.ManagersCount }),
	integer("external_count", func(g schema.Group) *int { return g.ExternalCount }),
	integer("direct_members_count", func(g schema.Group) *int { return &g.DirectMembersCount }),
	text("members_state", 18, func(g schema.Group) string { return string(g.MembersState) }),
	text("admin_created", 17, func(g schema.Group) string { return yes(g.AdminCreated) }),
	text("aliases", 34, func(g schema.Group) string { return strings.Join(g.Aliases, " ") }),
	text("description", 50, func(g schema.Group) string { return g.Description }),
	text("group_id", 20, func(g schema.Group) string { return g.GroupID }),
	text("labels", 24, func(g schema.Group) string { return strings.Join(g.Labels, " ") }),
}

var changeColumns = []column[schema.Change]{
	timestamp("snapshot_time", func(c schema.Change) *time.Time { return &c.SnapshotTime }),
	text("kind", 18, func(c schema.Change) string { return string(c.Kind) }),
	text("group_email", 34, func(c schema.Change) string { return c.GroupEmail }),
	text("member_email", 34, func(c schema.Change) string {
		return history.MemberName(c.MemberID, c.MemberEmail, c.MemberType)
	}),
	text("field", 20, func(c schema.Change) string { return c.Field }),
	text("old_value", 28, func(c schema.Change) string { return c.OldValue }),
	text("new_value", 28, func(c schema.Change) string { return c.NewValue }),
	text("actor", 28, func(c schema.Change) string { return c.Actor }),
	timestamp("changed_at", func(c schema.Change) *time.Time { return c.ChangedAt }),
	text("removed_by", 28, func(c schema.Change) string { return c.RemovedBy }),
	integer("snapshot", func(c schema.Change) *int { return &c.Snapshot }),
	integer("change_number", func(c schema.Change) *int { return &c.ChangeNumber }),
	text("actor_app", 24, func(c schema.Change) string { return c.ActorApp }),
	text("invited_by", 28, func(c schema.Change) string { return c.InvitedBy }),
}

var findingColumns = []column[schema.Finding]{
	text("severity", 11, func(f schema.Finding) string { return string(f.Severity) }),
	text("rule", 20, func(f schema.Finding) string { return f.Rule }),
	text("group_email", 34, func(f schema.Finding) string { return f.GroupEmail }),
	text("member_email", 34, func(f schema.Finding) string { return f.MemberEmail }),
	text("detail", 60, func(f schema.Finding) string { return f.Detail }),
	text("exception", 40, exceptionNote),
	timestamp("first_seen", func(f schema.Finding) *time.Time { return &f.FirstSeen }),
	text("control", 44, func(f schema.Finding) string { return f.Control }),
}

// reviewColumns help a reviewer to decide on a member.
func (r *Report) reviewColumns() []column[schema.Member] {
	account := func(name string, width float64, value func(*schema.User) string) column[schema.Member] {
		return text(name, width, func(m schema.Member) string {
			if u := r.accounts[m.MemberID]; u != nil {
				return value(u)
			}
			return ""
		})
	}
	return []column[schema.Member]{
		text("suggested_reviewer", 28, r.reviewers()),
		text("grants", 60, func(m schema.Member) string { return r.grantsCell(m.GroupID) }),
		account("account_state", 16, func(u *schema.User) string { return string(u.State) }),
		account("last_sign_in", 15, func(u *schema.User) string {
			if u.LastLoginAt == nil {
				return "never"
			}
			return u.LastLoginAt.Format(time.DateOnly)
		}),
		account("has_2sv", 11, func(u *schema.User) string { return cmp.Or(yes(u.IsEnrolledIn2SV), "no") }),
		account("is_admin", 11, func(u *schema.User) string { return yes(u.IsAdmin || u.IsDelegatedAdmin) }),
		account("org_unit", 20, func(u *schema.User) string { return u.OrgUnit }),
		account("reports_to", 28, func(u *schema.User) string { return u.Manager }),
	}
}

var accessColumns = []column[history.Access]{
	text("group_email", 34, func(a history.Access) string { return a.GroupEmail }),
	text("member_email", 34, func(a history.Access) string {
		return history.MemberName(a.MemberID, a.MemberEmail, a.MemberType)
	}),
	text("member_type", 15, func(a history.Access) string { return a.MemberType }),
	text("role", 12, func(a history.Access) string { return a.Role }),
	text("via", 34, func(a history.Access) string { return strings.Join(a.Via, " ") }),
	timestamp("start_earliest", func(a history.Access) *time.Time { return a.StartEarliest }),
	timestamp("start_latest", func(a history.Access) *time.Time { return a.StartLatest }),
	timestamp("end_earliest", func(a history.Access) *time.Time { return a.EndEarliest }),
	timestamp("end_latest", func(a history.Access) *time.Time { return a.EndLatest }),
	text("added_by", 28, func(a history.Access) string { return a.AddedBy }),
	text("removed_by", 28, func(a history.Access) string { return a.RemovedBy }),
	text("certainty", 12, func(a history.Access) string { return string(a.Certainty) }),
	text("note", 40, func(a history.Access) string { return a.Note }),
	text("group_id", 20, func(a history.Access) string { return a.GroupID }),
	text("member_id", 26, func(a history.Access) string { return a.MemberID }),
}

var grantColumns = []column[schema.Grant]{
	text("group_email", 34, func(g schema.Grant) string { return g.GroupEmail }),
	text("source", 12, func(g schema.Grant) string { return g.Source }),
	text("role", 36, func(g schema.Grant) string { return g.Role }),
	text("resource", 60, func(g schema.Grant) string { return g.Resource }),
	text("condition", 40, func(g schema.Grant) string { return g.Condition }),
	timestamp("read_at", func(g schema.Grant) *time.Time { return &g.ReadAt }),
	text("group_id", 20, func(g schema.Grant) string { return g.GroupID }),
}
