package dashboard

import (
	"strings"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/style"
)

type section struct {
	ID, Title string
	Panels    []*panel
}

// panel is one query's answer, as charts or as a table.
type panel struct {
	*answer
	Title  string
	Half   bool   // two such fit side by side
	Notice string // what a reader must know before believing it
	Empty  string // what to say if there is nothing to show
	Charts []style.Chart
	Table  *table
}

// sections lays out the page.
func sections(s *archive.Snapshot, answers map[string]*answer) []section {
	open := func(name, title, empty string) *panel {
		p := &panel{answer: answers[name], Title: title, Empty: empty}
		if p.err != nil {
			p.Empty = ""
			p.Notice = "This could not be worked out: " + p.err.Error()
		}
		return p
	}
	const (
		noChanges   = "No snapshot of these days found a change."
		noOutsiders = "No outsider was found."
		oneDay      = "The record has one day so far. A line needs two."
	)
	hasMembers := s.Has(archive.Members)

	size := open("size", "Size over time", oneDay)
	size.drawLine("Groups", "group_count")
	size.drawLine("Memberships", "membership_count")
	size.drawLine("Memberships of outsiders", "external_count")

	kinds := open("changes_by_day", "Changes by day and kind", noChanges)
	kinds.drawKinds(daysOfChanges(s.StartedAt, size.rows))
	latest := open("latest_changes", "The latest changes", noChanges).list(
		when("Found", "snapshot_time"), words("Change", "kind"), address("Group", "group_email"),
		address("Member", "member_email"), column{Heading: "Details", show: details}, address("By", "actor"))
	actors := open("actors", "Who makes the most changes", noChanges).list(
		text("Actor", "who"), number("Changes", "change_count"))

	findings := open("findings", "Open findings", "The rules that ran found nothing.").list(
		column{Heading: "Severity", show: severity}, text("Rule", "rule"), day("Oldest", "oldest"),
		number("Findings", "finding_count"))
	if len(s.NotChecked) > 0 && findings.err == nil {
		findings.Notice = "Not checked, for lack of data or by the policy: " + strings.Join(s.NotChecked, ", ") + "."
	}
	trend := open("findings_trend", "Findings over time", oneDay)
	trend.drawLine("Findings", "finding_count")

	domains := open("outsiders_by_domain", "Outsiders by domain", noOutsiders).needs(hasMembers, "Members").list(
		text("Domain", "domain"), number("Addresses", "address_count"), number("Memberships", "membership_count"))
	groups := open("outsiders_by_group", "Outsiders by group", noOutsiders).needs(hasMembers, "Members").list(
		text("Group", "email"), number("Outsiders", "external_count"), number("Members", "members_count"))
	privileged := open("privileged_groups", "Privileged groups", "No grant was found where groupsnap looked.").
		needs(s.Has(archive.Roles) || s.Has(archive.IAM), "Grants").list(
		text("Group", "email"), text("Roles (up to five)", "first_roles"), number("Grants", "grant_count"),
		number("Members", "members_count"), number("Outsiders", "external_count"))

	runs := open("runs", "Health of the runs", "").list(
		text("Snapshot", "snapshot"), when("Taken", "snapshot_time"), column{Heading: "Result", show: health},
		text("Problems", "problems"), number("Seconds", "duration_seconds"))

	for _, p := range []*panel{findings, trend, domains, groups} {
		p.Half = true
	}
	return []section{
		{ID: "size", Title: "Size", Panels: []*panel{size}},
		{ID: "findings", Title: "Findings", Panels: []*panel{findings, trend}},
		{ID: "access", Title: "Access", Panels: []*panel{domains, groups, privileged}},
		{ID: "changes", Title: "Changes", Panels: []*panel{kinds, actors, latest}},
		{ID: "runs", Title: "Runs", Panels: []*panel{runs}},
	}
}

// needs hides the rows if this snapshot lacks a part: the views would show an earlier one's.
func (p *panel) needs(isCollected bool, part string) *panel {
	if !isCollected {
		p.answer = &answer{View: p.View}
		p.Empty = part + " are not collected."
	}
	return p
}
