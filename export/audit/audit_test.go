package audit

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	gocmp "github.com/google/go-cmp/cmp"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/draft"
	"github.com/groupsnap/groupsnap/schema"
)

var day = time.Date(2026, 3, 31, 2, 0, 0, 0, time.UTC)

// tenant is the rows of a snapshot.
type tenant struct {
	groups   []schema.Group
	members  []schema.Member
	settings []schema.Setting
	users    []schema.User
	grants   []schema.Grant
	parts    []archive.Part
	problems []archive.Problem
	began    time.Time // of the first snapshot, if not day
}

func healthy(names ...string) *tenant {
	t := &tenant{parts: []archive.Part{archive.Members, archive.Settings, archive.Users, archive.IAM}}
	for _, name := range names {
		t.groups = append(t.groups, schema.Group{
			GroupID: name, Email: name + "@example.com", AdminCreated: true, MembersState: schema.StateRead, MembersReadAt: &day,
			MembersCount: new(1), OwnersCount: new(1), SettingsState: schema.StateRead,
		})
	}
	return t
}

func (t *tenant) add(group string, m schema.Member) *tenant {
	m.GroupID, m.GroupEmail = group, group+"@example.com"
	t.members = append(t.members, m)
	return t
}

func (t *tenant) nest(parent, child string) *tenant {
	return t.add(parent, schema.Member{MemberID: child, Email: child + "@example.com", Type: schema.TypeGroup})
}

func (t *tenant) grant(group, role string) *tenant {
	t.grants = append(t.grants, schema.Grant{GroupID: group, Source: schema.SourceIAM, Role: role})
	return t
}

// hire adds to group a a member whose account last signed in so many days ago.
func (t *tenant) hire(id string, has2SV bool, days int) *tenant {
	t.users = append(t.users, schema.User{
		UserID: id, State: schema.UserActive, IsEnrolledIn2SV: has2SV, LastLoginAt: new(day.AddDate(0, 0, -days)), ReadAt: day,
	})
	return t.add("a", schema.Member{MemberID: id, Email: id + "@example.com"})
}

func (t *tenant) set(name, value string) {
	t.settings = append(t.settings, schema.Setting{GroupID: "a", GroupEmail: "a@example.com", Setting: name, Value: value})
}

// commit adds the tenant to the archive in dir, a day after its last snapshot.
func (t *tenant) commit(tb testing.TB, dir, policyText string) (findings []schema.Finding, notChecked []string) {
	ctx := tb.Context()
	policy, policyErr := parsePolicy([]byte(policyText))
	a, _ := draft.Open(ctx, dir)
	previous, _ := a.Latest(ctx)
	at := cmp.Or(t.began, day)
	if previous != nil {
		at = previous.StartedAt.AddDate(0, 0, 1)
	}
	next := a.Begin(previous, archive.Manifest{Collected: t.parts, Problems: t.problems, StartedAt: at, FinishedAt: at})
	err := errors.Join(policyErr, draft.NewWriter[schema.Group](ctx, next).Write(t.groups...))
	if len(t.parts) > 0 {
		err = errors.Join(err, draft.NewWriter[schema.Member](ctx, next).Write(t.members...), draft.NewWriter[schema.Setting](ctx, next).Write(t.settings...))
	}
	if next.Has(archive.Users) {
		next.ListedAt[archive.Users] = at
		err = errors.Join(err, draft.NewWriter[schema.User](ctx, next).Write(t.users...))
	}
	if next.Has(archive.IAM) {
		next.ListedAt[archive.IAM] = at
		err = errors.Join(err, draft.NewWriter[schema.Grant](ctx, next).Write(t.grants...))
	}
	s, flushErr := next.Flush()
	notChecked, checkErr := Check(ctx, s, policy, func(f schema.Finding) error {
		findings = append(findings, f)
		return nil
	})
	writeErr := draft.NewWriter[schema.Finding](ctx, next).Write(findings...)
	if _, commitErr := next.Commit(ctx); cmp.Or(err, flushErr, checkErr, writeErr, commitErr) != nil {
		tb.Fatal(err, flushErr, checkErr, writeErr, commitErr)
	}
	return findings, notChecked
}

var outsider = schema.Member{MemberID: "9", Email: "x@partner.example", Role: schema.RoleMember, External: true}

func TestEachRuleFiresAndKeepsQuiet(t *testing.T) {
	member := func(m schema.Member) func(*tenant) { return func(t *tenant) { t.add("a", m) } }
	setting := func(name, value string) func(*tenant) { return func(t *tenant) { t.set(name, value) } }
	cases := map[string]struct{ fires, quiet func(*tenant) }{
		"external-member":    {member(outsider), member(schema.Member{Email: "x@example.com"})},
		"external-owner":     {member(schema.Member{Email: "x@partner.example", Role: "OWNER", External: true}), member(outsider)},
		"suspended-member":   {member(schema.Member{Status: "SUSPENDED"}), member(schema.Member{Status: "ACTIVE"})},
		"whole-organisation": {member(schema.Member{Type: "CUSTOMER"}), func(t *tenant) { t.nest("a", "b") }},
		"no-owner":           {func(t *tenant) { t.groups[0].OwnersCount = new(0) }, func(t *tenant) { t.groups[0].OwnersCount = nil }},
		"empty": {func(t *tenant) { t.groups[0].MembersCount = new(0) }, func(t *tenant) {
			t.groups[0].MembersCount, t.groups[0].MembersState, t.groups[0].MembersReadAt = new(0), schema.StatePartial, nil
		}},
		"user-created":        {func(t *tenant) { t.groups[0].AdminCreated = false }, func(*tenant) {}},
		"anyone-can-join":     {setting("whoCanJoin", "ANYONE_CAN_JOIN"), setting("whoCanJoin", "ALL_IN_DOMAIN_CAN_JOIN")},
		"anyone-can-view":     {setting("whoCanViewGroup", "ANYONE_CAN_VIEW"), setting("whoCanViewGroup", "ALL_IN_DOMAIN_CAN_VIEW")},
		"anyone-can-post":     {setting("whoCanPostMessage", "ANYONE_CAN_POST"), setting("messageModerationLevel", "MODERATE_NONE")},
		"hidden":              {setting("whoCanDiscoverGroup", "ALL_MEMBERS_CAN_DISCOVER"), setting("showInGroupDirectory", "false")},
		"privileged-outsider": {func(t *tenant) { t.grant("a", "r").add("a", outsider) }, member(outsider)},
		"privileged-open": {func(t *tenant) { t.grant("a", "r").set("whoCanJoin", "ALL_IN_DOMAIN_CAN_JOIN") },
			func(t *tenant) { t.grant("a", "r").set("whoCanJoin", "CAN_REQUEST_TO_JOIN") }},
		"privileged-no-2sv":  {func(t *tenant) { t.grant("a", "r").hire("1", false, 0) }, func(t *tenant) { t.hire("1", false, 0) }},
		"dormant-member":     {func(t *tenant) { t.hire("1", true, 90) }, func(t *tenant) { t.hire("1", true, 89) }},
		"conflicting-duties": {func(t *tenant) { t.join("ana", "a", "b") }, func(t *tenant) { t.join("ana", "a").join("bo", "b") }},
	}
	for _, rule := range Rules() {
		for want, change := range []func(*tenant){cases[rule.Name].quiet, cases[rule.Name].fires} {
			tenant := healthy("a", "b")
			change(tenant)
			findings, notChecked := tenant.commit(t, t.TempDir(), aApartFromB)
			findings = slices.DeleteFunc(findings, func(f schema.Finding) bool { return f.Rule != rule.Name })
			isChecked := !slices.Contains(notChecked, rule.Name)
			if len(findings) != want || !isChecked || want == 1 && (findings[0].Control == "" || findings[0].Severity != rule.Severity || rule.Fix == "") {
				t.Errorf("%s gave %+v, and left out %q; want %d findings", rule.Name, findings, notChecked, want)
			}
		}
	}
}

func brief(findings []schema.Finding) (lines []string) {
	for _, f := range findings {
		lines = append(lines, strings.ReplaceAll(fmt.Sprint(f.Severity, " ", f.Rule, " ", f.GroupID, " ", f.Excepted, " ", f.Detail), "@example.com", ""))
	}
	return lines
}

func wantLines(t *testing.T, got []string, want ...string) {
	t.Helper()
	if diff := gocmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestOutsidersThroughNesting(t *testing.T) {
	// a holds b and c, which both hold d, which holds a again.
	findings, _ := healthy("a", "b", "c", "d").nest("a", "b").nest("a", "c").nest("b", "d").nest("c", "d").add("c", outsider).
		nest("d", "a").commit(t, t.TempDir(), "")
	wantLines(t, brief(findings),
		"medium external-member c false A direct member from outside the organisation.",
		"medium external-member a false From outside the organisation, through c.",
		"medium external-member b false From outside the organisation, through d > a > c.",
		"medium external-member d false From outside the organisation, through a > c.")
}

func TestRulesWithoutDataAreNotChecked(t *testing.T) {
	tenant := healthy("a")
	tenant.parts = nil
	_, notChecked := tenant.commit(t, t.TempDir(), aApartFromB)
	wantLines(t, notChecked, slices.DeleteFunc(ruleNames(), func(name string) bool { return name == "user-created" })...)
}

func TestPolicy(t *testing.T) {
	const policy = `
trusted_domains: ["*.Gserviceaccount.com"]
severities: {user-created: HIGH}
disabled_rules: [hidden]
exceptions:
  - {rule: external-member, group: "A*", member: "*@partner.example", reason: Contract, expires: 2026-03-31}
`
	tenant, dir := healthy("a", "b").add("a", outsider).add("a", schema.Member{Email: "ci@p.gserviceaccount.com", Role: "OWNER", External: true}).add("b", outsider), t.TempDir()
	tenant.groups[1].AdminCreated = false
	tenant.set("whoCanDiscoverGroup", "ALL_MEMBERS_CAN_DISCOVER")
	tenant.set("whoCanPostMessage", "ANYONE_CAN_POST")
	tenant.set("messageModerationLevel", "MODERATE_NONE")
	for _, excepted := range []bool{true, false} { // on the exception's last day, and the day after
		findings, notChecked := tenant.commit(t, dir, policy)
		wantLines(t, notChecked, "hidden")
		wantLines(t, brief(findings), "high user-created b false A user, not an admin, created the group.",
			"medium anyone-can-post a false Anyone on the internet can post, with no moderation.",
			fmt.Sprint("medium external-member a ", excepted, " A direct member from outside the organisation."),
			"medium external-member b false A direct member from outside the organisation.")
	}
}

func TestFirstSeen(t *testing.T) {
	dir, open, blind := t.TempDir(), healthy("a").add("a", outsider), healthy("a")
	blind.parts = nil
	var firstSeen []string
	for _, tenant := range []*tenant{open, open, blind, open, healthy("a"), open} {
		findings, _ := tenant.commit(t, dir, "")
		for _, f := range findings {
			firstSeen = append(firstSeen, f.FirstSeen.Format(time.DateOnly))
		}
	}
	wantLines(t, firstSeen, "2026-03-31", "2026-03-31", "2026-03-31", "2026-04-05")
}

func TestSensitiveChanges(t *testing.T) {
	policy, err := parsePolicy([]byte("sensitive_groups: fin*@example.com"))
	if err != nil {
		t.Fatal(err)
	}
	for change, want := range map[schema.Change]bool{
		{Kind: schema.MemberAdded, GroupEmail: "finance/eu@example.com"}:                                          true,
		{Kind: schema.MemberAdded, GroupEmail: "refinance@example.com"}:                                           false,
		{Kind: schema.GroupChanged, GroupEmail: "x@example.com", Field: "email", OldValue: "finance@example.com"}: true,
	} {
		if policy.IsSensitive(change) != want {
			t.Errorf("%+v: want %v", change, want)
		}
	}
}

var badPolicies = map[string]string{
	"\ntrusted_domain: [a.example]":                                              `line 2: unknown key "trusted_domain". Use one of: trusted_domains`,
	"severities:\n  no-owner: urgent":                                            `line 2: unknown severity "urgent"`,
	"severities:\n  noowner: low":                                                `line 2: unknown rule "noowner"`,
	"disabled_rules: [empty]\ndisabled_rules: [hidden]":                          "line 2: disabled_rules is given twice",
	"exceptions:\n- rule: empty\n  group: a@b.c\n  reason: x":                    "line 2: the exception has no expires",
	"exceptions:\n- rule: empty\n  grop: a@b.c":                                  `line 3: unknown key "grop"`,
	"exceptions:\n- {rule: empty, group: a@b.c, reason: x, expires: 31/03/2027}": `line 2: "31/03/2027" is not a date`,
	"sensitive_groups: [finance]":                                                "is not an address",
	"sensitive_groups: [“fin*@example.com”]":                                     "is not an address",
	"trusted_domains: a.example, b.example":                                      "is not a domain",
	"sensitive_groups:\n  - *@example.com":                                       "put quotes around",
	"severities:\u00a0\n  empty: low":                                            "no-break spaces",
	"- a":                                                                        "line 1: expected",
	"disabled_rules: [empty]\n---\ndisabled_rules: [hidden]":                     "line 2: a second document",
	"# caf\xe9\n": "Save the file as UTF-8",

	"separation_of_duties:\n- roles: [a, b]":                                        "line 2: the entry of separation_of_duties has no name",
	"separation_of_duties:\n-":                                                      "line 2: the entry of separation_of_duties has no name",
	"separation_of_duties:\n- name: Pay":                                            `line 2: "Pay" has no groups or roles`,
	"separation_of_duties:\n- {name: Pay, groups: [pay-*]}":                         `line 2: "Pay" has only one group or role`,
	"separation_of_duties:\n- name: Pay\n  group: [a@b.c, d@b.c]":                   `line 3: unknown key "group"`,
	"separation_of_duties:\n- name: Pay\n  groups: [a@b.c, pay]":                    `line 3: "pay" is not an address`,
	"separation_of_duties:\n- name: Pay\n  roles:\n  - a\n  - A":                    `line 5: "Pay" lists "A" twice`,
	"separation_of_duties:\n- {name: P, roles: [a, b]}\n- {name: p, roles: [c, d]}": "line 3: the entry on line 2 is also named",
}

func TestMistakesInAPolicy(t *testing.T) {
	policies := maps.Clone(badPolicies)
	policies[strings.Repeat("#", maxPolicyBytes+1)] = "limit of 1 MiB"
	for text, want := range policies {
		if _, err := parsePolicy([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q gave %v; want %q", text, err, want)
		}
	}
}

func FuzzPolicy(f *testing.F) {
	for text := range badPolicies {
		f.Add([]byte(text))
	}
	f.Add([]byte("\ufefftrusted_domains: &d [a.example]\r\nseverities: {empty: low}\r\nexceptions:\r\n- {rule: empty, group: '*', member: a@b.c, reason: x, expires: 9999-12-31}"))
	f.Fuzz(func(t *testing.T, content []byte) {
		policy, err := parsePolicy(content)
		if err != nil {
			return
		}
		for rule, severity := range policy.severities {
			if ruleNamed(rule) == nil || severity.Rank() < 0 {
				t.Errorf("accepted %q: %q", rule, severity)
			}
		}
		for _, e := range policy.exceptions {
			if _, err := e.expires.MarshalJSON(); err != nil || ruleNamed(e.rule) == nil || e.reason == "" || !e.group.matches(e.group.text) {
				t.Errorf("accepted %+v", e)
			}
		}
	})
}
