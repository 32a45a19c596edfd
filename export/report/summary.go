package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"al.essio.dev/pkg/shellescape"
	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

// fact is a labelled line of the summary or the evidence.
type fact struct{ Label, Value, Remark string }

const notCollected = "not collected"

func number(n int) string { return message.NewPrinter(language.English).Sprint(n) }

func (r *Report) headline() []fact {
	from := r.period.From.Summary()
	to := r.period.To.Summary()
	trend := func(before, now *int) string {
		switch {
		case before == nil || from.Snapshot == to.Snapshot || r.scope != nil:
			return ""
		case *before == *now:
			return "as on " + formatDay(from.SnapshotTime)
		}
		return fmt.Sprintf("%+d since %s", *now-*before, formatDay(from.SnapshotTime))
	}
	memberships := fact{Label: "Memberships", Value: "–", Remark: notCollected}
	outsiders := fact{Label: "Outsiders", Value: "–", Remark: notCollected}
	if to.MembersRows != nil {
		people := map[string]bool{}
		groups := map[string]bool{}
		for _, m := range r.members {
			if m.External {
				people[m.Key()] = true
				groups[m.GroupID] = true
			}
		}
		memberships.Value = number(len(r.members))
		memberships.Remark = trend(from.MembersRows, to.MembersRows)
		outsiders.Value = number(len(people))
		outsiders.Remark = "directly in " + number(len(groups)) + " of the groups"
	}
	unknown := count(r.groups, func(g schema.Group) bool { return g.MembersState == schema.StateUnknown })
	if unknown > 0 {
		memberships.Remark = "not known for " + number(unknown) + " of the groups"
		outsiders.Remark = memberships.Remark
	}
	named := count(r.changes, func(c schema.Change) bool { return c.Actor != "" })
	open := count(r.findings, func(f schema.Finding) bool { return !f.Excepted })
	high := count(r.findings, func(f schema.Finding) bool { return !f.Excepted && f.Severity == schema.SeverityHigh })
	return []fact{
		{"Groups", number(len(r.groups)), trend(from.GroupsRows, to.GroupsRows)},
		memberships,
		outsiders,
		{"Changes", number(len(r.changes)), number(named) + " with a named actor"},
		{"Open findings", number(open), number(high) + " high, " + number(len(r.findings)-open) + " more excepted"},
	}
}

func count[T any](list []T, counts func(T) bool) (n int) {
	for _, item := range list {
		if counts(item) {
			n++
		}
	}
	return n
}

func (r *Report) evidence() []fact {
	s := r.period.To
	summary := s.Summary()
	changes := "those found by this snapshot"
	if r.period.During != nil {
		changes = "those made during " + r.period.During.String() + ", and those of no exact time that may have been"
	} else if !r.period.Single {
		changes = fmt.Sprintf("those recorded after snapshot %d (%s)",
			r.period.From.Number, history.FormatTime(r.period.From.StartedAt))
	}
	facts := []fact{
		{Label: "Tenant", Value: r.tenant() + " (customer " + s.Customer + ")"},
		{Label: "Scope", Value: cmp.Or(s.Domain, "all domains")},
		{Label: "Collected", Value: strings.Join(append([]string{"groups"}, summary.Collected...), ", ")},
		{Label: "Counted as inside", Value: strings.Join(s.InternalDomains, ", ")},
		{Label: "State shown", Value: fmt.Sprintf("snapshot %d, read from %s to %s",
			s.Number, history.FormatTime(s.StartedAt), history.FormatTime(s.FinishedAt))},
		{Label: "Changes shown", Value: changes},
		{Label: "Rules not checked", Value: cmp.Or(strings.Join(s.NotChecked, ", "), "none")},
		{Label: "Archive", Value: r.location},
		{Label: "Taken by", Value: "groupsnap " + s.ToolVersion},
	}
	if r.scope != nil {
		facts = slices.Insert(facts, 2, fact{Label: "Groups covered", Value: r.describeScope()})
	}
	if r.Supersedes != "" {
		facts = append(facts, fact{Label: "Supersedes", Value: r.Supersedes})
	}
	if r.searched != "" {
		facts = append(facts, fact{Label: "Grants", Value: r.searched})
	}
	if r.period.Clipped {
		facts = append(facts,
			fact{Label: "Not covered", Value: "changes before the first snapshot, where the period asked for starts"})
	}
	if r.access != nil {
		facts = append(facts, fact{Label: "Access shown",
			Value: strings.Join(append([]string{r.access.span.String() + "."}, r.access.gaps...), " ")})
	}
	return facts
}

func (r *Report) verifyCommand() string {
	return shellescape.QuoteCommand([]string{"groupsnap", "verify",
		"--archive", r.location, "--expect", r.period.To.SHA256})
}

// unread lists every problem of the snapshots that the report's rows come from.
func (r *Report) unread() (lines []string) {
	for _, s := range r.period.Snapshots() {
		for _, p := range r.problemsOf(s) {
			subject := string(p.Part)
			if p.GroupEmail != "" {
				subject += " of " + p.GroupEmail
			}
			if p.Accepted != "" {
				subject += " (accepted: " + p.Accepted + ")"
			}
			lines = append(lines, r.withoutOthers(fmt.Sprintf("Snapshot %d, %s: %s", s.Number, subject, p.Message)))
		}
	}
	return lines
}

func (r *Report) problemsAccepted() bool {
	return !slices.ContainsFunc(r.period.Snapshots(), func(s *archive.Snapshot) bool {
		return slices.ContainsFunc(r.problemsOf(s), func(p archive.Problem) bool { return p.Accepted == "" })
	})
}

func completeness(s *archive.Snapshot) string {
	if s.Complete() {
		return "complete"
	}
	if s.Summary().ProblemsAccepted {
		return "incomplete, accepted"
	}
	return "incomplete"
}
