package report

import (
	"errors"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

// WriteWorkbook writes the report as an access review.
func WriteWorkbook(out io.Writer, r *Report) error {
	return writeWorkbook(out, r, excelize.TotalRows-1)
}

func writeWorkbook(out io.Writer, r *Report, rowsPerSheet int) error {
	b, err := newBook(rowsPerSheet)
	if err != nil {
		return err
	}
	defer b.file.Close()
	fix := fixes()
	err = errors.Join(
		addSheets(b, "Summary", r.summaryFacts(len(r.members) > rowsPerSheet), factColumns),
		addSheets(b, "Members", r.members, memberColumns),
		addSheets(b, "Groups", r.groups, groupColumns),
		addSheets(b, "Changes", r.changes, changeColumns),
		addSheets(b, "Findings", r.findings, append(findingColumns, text("fix", 60, func(f schema.Finding) string { return fix[f.Rule] }))),
		addSheets(b, "Evidence", r.evidenceFacts(), factColumns),
	)
	if err != nil {
		return err
	}
	return b.file.Write(out)
}

func (r *Report) summaryFacts(split bool) []fact {
	facts := append([]fact{{Label: "Access review", Value: "Groups of " + r.tenant(), Remark: r.covers()}}, r.headline()...)
	if unread := len(r.unread()); unread > 0 {
		facts = append(facts, fact{"Could not be read", number(unread), "The Evidence sheet lists each. Those groups' members may be missing or out of date."})
	}
	if split {
		facts = append(facts, fact{Label: "More sheets", Value: "The members do not fit one sheet. They go on in Members 2 and so on."})
	}
	return append(facts,
		fact{Label: "To review", Value: "On the Members sheet, choose keep or remove in each row, and add your name and the date."},
		fact{Label: "To follow up", Value: "Once the removals are made, take a snapshot and run: groupsnap compare FILE"})
}

func (r *Report) evidenceFacts() []fact {
	facts := append(r.evidence(), fact{Label: "To verify", Value: r.verifyCommand()})
	add := func(label string, lines []string) {
		if len(lines) == 0 {
			lines = []string{"none"}
		}
		for _, line := range lines {
			facts = append(facts, fact{Label: label, Value: line})
		}
	}
	add("Missed runs", r.missedRuns())
	add("Could not be read", r.unread())
	for _, file := range r.period.To.Files {
		facts = append(facts, fact{file.Name, file.SHA256, "rows: " + number(file.Rows)})
	}
	for _, s := range r.trend {
		facts = append(facts, fact{"Snapshot " + strconv.Itoa(s.Number), s.SHA256, history.FormatTime(s.StartedAt) + ", " + completeness(s)})
	}
	return facts
}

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
	moment("read_at", func(m schema.Member) *time.Time { return &m.ReadAt }),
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
}

var changeColumns = []column[schema.Change]{
	moment("snapshot_time", func(c schema.Change) *time.Time { return &c.SnapshotTime }),
	text("kind", 18, func(c schema.Change) string { return string(c.Kind) }),
	text("group_email", 34, func(c schema.Change) string { return c.GroupEmail }),
	text("member_email", 34, func(c schema.Change) string { return history.MemberName(c.MemberID, c.MemberEmail, c.MemberType) }),
	text("field", 20, func(c schema.Change) string { return c.Field }),
	text("old_value", 28, func(c schema.Change) string { return c.OldValue }),
	text("new_value", 28, func(c schema.Change) string { return c.NewValue }),
	text("actor", 28, func(c schema.Change) string { return c.Actor }),
	moment("changed_at", func(c schema.Change) *time.Time { return c.ChangedAt }),
	text("removed_by", 28, func(c schema.Change) string { return c.RemovedBy }),
	integer("snapshot", func(c schema.Change) *int { return &c.Snapshot }),
	integer("change_number", func(c schema.Change) *int { return &c.ChangeNumber }),
}

var findingColumns = []column[schema.Finding]{
	text("severity", 11, func(f schema.Finding) string { return string(f.Severity) }),
	text("rule", 20, func(f schema.Finding) string { return f.Rule }),
	text("group_email", 34, func(f schema.Finding) string { return f.GroupEmail }),
	text("member_email", 34, func(f schema.Finding) string { return f.MemberEmail }),
	text("detail", 60, func(f schema.Finding) string { return f.Detail }),
	text("exception", 40, exceptionNote),
	moment("first_seen", func(f schema.Finding) *time.Time { return &f.FirstSeen }),
	text("control", 44, func(f schema.Finding) string { return f.Control }),
}
