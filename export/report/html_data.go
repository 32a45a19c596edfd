package report

import (
	"cmp"
	"slices"
	"time"

	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/schema"
)

// pageData is what the page draws from; the typedefs of common.js mirror these types.
// People and settings are listed once, and groups point to them by index.
type pageData struct {
	Groups   []pageGroup  `json:"groups"`
	People   []pagePerson `json:"people"`
	Settings [][2]string  `json:"settings"`
	Changes  []pageChange `json:"changes"`
	Rules    []pageRule   `json:"rules"`
	Inside   []string     `json:"inside"`
	Searched string       `json:"searched"`
	Access   *pageAccess  `json:"access"`
}

type pageGroup struct {
	ID           string   `json:"id"`
	Email        string   `json:"email"`
	Name         string   `json:"name"`
	Description  string   `json:"description"`
	Aliases      []string `json:"aliases"`
	Count        *int     `json:"count"`
	Owners       *int     `json:"owners"`
	Outsiders    *int     `json:"outsiders"`
	Findings     int      `json:"findings"`
	Rank         int      `json:"rank"`
	Grants       []string `json:"grants"`
	Labels       []string `json:"labels"`
	Members      []int    `json:"members"`
	MembersNote  string   `json:"membersNote"`
	Settings     []int    `json:"settings"`
	SettingsNote string   `json:"settingsNote"`
}

// pagePerson is a member in one role.
type pagePerson struct {
	ID       string `json:"id"`
	Name     string `json:"name"`
	Role     string `json:"role"`
	Type     string `json:"type"`
	Status   string `json:"status"`
	External bool   `json:"external"`
	Account  string `json:"account"`
}

type pageChange struct {
	When     string            `json:"when"`
	Found    string            `json:"found"`
	Kind     schema.ChangeKind `json:"kind"`
	GroupID  string            `json:"groupId"`
	Group    string            `json:"group"`
	MemberID string            `json:"memberId"`
	Member   string            `json:"member"`
	Detail   string            `json:"detail"`
	Actor    string            `json:"actor"`
}

// pageRule is a rule's findings of one severity.
type pageRule struct {
	Name     string          `json:"name"`
	Title    string          `json:"title"`
	Severity schema.Severity `json:"severity"`
	Fix      string          `json:"fix"`
	Control  string          `json:"control"`
	Findings []pageFinding   `json:"findings"`
}

type pageFinding struct {
	Group     string `json:"group"`
	Member    string `json:"member"`
	Detail    string `json:"detail"`
	FirstSeen string `json:"firstSeen"`
	Exception string `json:"exception"`
}

func (r *Report) pageData() pageData {
	data := pageData{
		Groups: []pageGroup{}, People: []pagePerson{}, Settings: append([][2]string{}, r.settings.values...),
		Changes: r.pageChanges(), Rules: r.pageRules(), Inside: append([]string{}, r.period.To.InternalDomains...),
		Searched: r.searched, Access: r.pageAccess(),
	}
	known := map[pagePerson]int{}
	members := map[string][]int{}
	findings := map[string]int{}
	for _, m := range r.members {
		person := pagePerson{
			ID: m.MemberID, Name: history.MemberName(m.MemberID, m.Email, m.Type),
			Role: m.Role, Type: m.Type, Status: m.Status, External: m.External,
			Account: describeAccount(r.accounts[m.MemberID]),
		}
		members[m.GroupID] = append(members[m.GroupID], intern(known, &data.People, person))
	}
	for _, f := range r.findings {
		if !f.Excepted {
			findings[f.GroupID]++
		}
	}
	for _, g := range r.groups {
		if g.MembersState == "" {
			g.MembersCount = new(g.DirectMembersCount)
		}
		data.Groups = append(data.Groups, pageGroup{
			ID: g.GroupID, Email: g.Email, Name: g.Name, Description: g.Description, Aliases: g.Aliases,
			Count: g.MembersCount, Owners: g.OwnersCount, Outsiders: g.ExternalCount, Findings: findings[g.GroupID],
			Rank: r.rank(g.GroupID), Grants: r.grantsOf(g.GroupID), Labels: append([]string{}, g.Labels...),
			Members: append([]int{}, members[g.GroupID]...), MembersNote: stateNote(g.MembersState, g.MembersReadAt),
			Settings:     append([]int{}, r.settings.byGroup[g.GroupID]...),
			SettingsNote: stateNote(g.SettingsState, g.SettingsReadAt),
		})
	}
	return data
}

func stateNote(state schema.ReadState, readAt *time.Time) string {
	switch {
	case state == "":
		return "Not collected."
	case state == schema.StateUnknown:
		return "Not known: they could never be read."
	case state == schema.StateNone:
		return "Google keeps none for this group."
	case state == schema.StateCarried && readAt != nil:
		return "Could not be read. These are the last known, from " + history.FormatTime(*readAt) + "."
	case state != schema.StateRead:
		return "Google's list was short, or its answers did not agree. Some may be missing or out of date."
	}
	return ""
}

// pageChanges are newest first. Those with no exact time count as of their snapshot.
func (r *Report) pageChanges() []pageChange {
	changes := slices.DeleteFunc(slices.Clone(r.changes), history.IsClutter)
	slices.SortStableFunc(changes, func(a, b schema.Change) int {
		return cmp.Or(b.Snapshot-a.Snapshot,
			cmp.Or(b.ChangedAt, &b.SnapshotTime).Compare(*cmp.Or(a.ChangedAt, &a.SnapshotTime)))
	})
	rows := make([]pageChange, len(changes))
	for i, c := range changes {
		when := history.When(c)
		if !r.period.Surely(c) {
			when += " (possibly outside the period)"
		}
		rows[i] = pageChange{
			When: when, Found: "Snapshot " + number(c.Snapshot) + " · " + formatDay(c.SnapshotTime),
			Kind: c.Kind, GroupID: c.GroupID, Group: c.GroupEmail,
			MemberID: c.MemberID, Member: history.MemberName(c.MemberID, c.MemberEmail, c.MemberType),
			Detail: history.Detail(c), Actor: history.MadeBy(c),
		}
	}
	return rows
}

func fixes() map[string]string {
	byRule := map[string]string{}
	for _, rule := range audit.Rules() {
		byRule[rule.Name] = rule.Fix
	}
	return byRule
}

func (r *Report) pageRules() []pageRule {
	rules := []pageRule{}
	fix := fixes()
	for _, f := range r.findings {
		if n := len(rules); n == 0 || rules[n-1].Name != f.Rule || rules[n-1].Severity != f.Severity {
			rules = append(rules, pageRule{
				Name: f.Rule, Title: cmp.Or(ruleTitles[f.Rule], f.Detail),
				Severity: f.Severity, Fix: fix[f.Rule], Control: f.Control,
			})
		}
		rule := &rules[len(rules)-1]
		rule.Findings = append(rule.Findings, pageFinding{
			Group: f.GroupEmail, Member: f.MemberEmail, Detail: f.Detail,
			FirstSeen: formatDay(f.FirstSeen), Exception: exceptionNote(f),
		})
	}
	return rules
}

func exceptionNote(f schema.Finding) string {
	if !f.Excepted || f.ExceptionExpires == nil {
		return ""
	}
	return "Excepted through " + formatDay(f.ExceptionExpires.Add(-time.Second)) + ": " + f.ExceptionReason
}
