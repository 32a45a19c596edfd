package report_test

import (
	"archive/zip"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/report"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

const entangledPolicy = `accepted_problems:
  - {group: legal@example.com, part: settings, reason: Ask ruth.adler@example.com, expires: 2026-12-31}
`

// entangled is a company in which finance has to do with other groups in every way that a report could show.
func entangled(t *testing.T) *history.History {
	w := fixture.New(t).Collect(archive.Members, archive.Settings, archive.Activity, archive.Users, archive.Roles, archive.IAM)
	w.Config.IAMScope = sandbox.IAMScope
	w.Config.Policy = filepath.Join(t.TempDir(), "policy.yaml")
	check(t, os.WriteFile(w.Config.Policy, []byte(entangledPolicy), 0o600))
	w.At("03-01 02:00").Export()
	w.At("03-02 09:00").Add("prod-access", "finance")
	w.At("03-02 10:00").Add("accounts-payable", "temp@agency.example")
	w.At("03-02 11:00").Add("sales", "visitor@elsewhere.example")
	w.At("03-02 12:00").Do("PATCH", "groups/marketing@example.com", `{"email":"growth-team@example.com"}`)
	w.At("03-02 13:00").Do("DELETE", "groups/design@example.com", "")
	w.At("03-03 02:00").Export()
	w.At("03-03 09:00").Remove("finance", "sam.reed")
	w.Refused = "/groups/v1/groups/legal@"
	w.At("03-04 02:00").Export()
	return w.History()
}

func gatherScope(t *testing.T, h *history.History, names ...string) (*report.Report, error) {
	period, err := h.During(t.Context(), history.Span{From: firstSnapshot(t, h).StartedAt})
	check(t, err)
	scope, err := h.Scope(t.Context(), period, names)
	if err != nil {
		return nil, err
	}
	return report.GatherScope(t.Context(), h, period, scope)
}

func firstSnapshot(t *testing.T, h *history.History) *archive.Snapshot {
	all, err := h.All(t.Context())
	check(t, err)
	return all[0]
}

// bytesOf gives all that is in both forms of a report, with the workbook unpacked.
func bytesOf(t *testing.T, r *report.Report) map[string]string {
	page, err := os.ReadFile(save(t, "report.html", r, report.WriteHTML))
	check(t, err)
	book, err := zip.OpenReader(save(t, "review.xlsx", r, report.WriteWorkbook))
	check(t, err)
	defer book.Close()
	var unpacked strings.Builder
	for _, file := range book.File {
		content, err := file.Open()
		check(t, err)
		_, err = io.Copy(&unpacked, content)
		check(t, err)
	}
	return map[string]string{"page": string(page), "workbook": unpacked.String()}
}

// namesByScope gives every address, id, alias, description and resource in the archive, by whether it is of the groups.
func namesByScope(t *testing.T, h *history.History, groups map[string]bool) (inside, outside map[string]bool) {
	inside = map[string]bool{}
	outside = map[string]bool{}
	add := func(group string, names ...string) {
		for _, name := range names {
			if groups[group] {
				inside[name] = true
			} else {
				outside[name] = true
			}
		}
	}
	all, err := h.All(t.Context())
	check(t, err)
	for _, s := range all {
		for g, err := range archive.Rows[schema.Group](t.Context(), s) {
			check(t, err)
			add(g.Email, g.GroupID, g.Email, g.Description)
			add(g.Email, g.Aliases...)
			if strings.Contains(g.Name, " ") { // a name of one word, such as People, is also a word of the page
				add(g.Email, g.Name)
			}
		}
		for m, err := range archive.Rows[schema.Member](t.Context(), s) {
			check(t, err)
			if m.Type == schema.TypeUser {
				local, _, _ := strings.Cut(m.Email, "@")
				add(m.GroupEmail, m.MemberID, local+"@")
			}
		}
		for grant, err := range archive.Rows[schema.Grant](t.Context(), s) {
			check(t, err)
			add(grant.GroupEmail, grant.Role)
		}
	}
	for name := range inside {
		delete(outside, name)
	}
	delete(outside, "")
	return inside, outside
}

func TestAScopedReportHasNoNameFromOutsideItsScope(t *testing.T) {
	h := entangled(t)
	_, outside := namesByScope(t, h, map[string]bool{"finance@example.com": true, "accounts-payable@example.com": true})
	whole := bytesOf(t, gather(t, h))
	found := 0
	for name := range outside {
		if strings.Contains(whole["page"], name) && strings.Contains(whole["workbook"], name) {
			found++
		}
	}
	if found < 80 {
		t.Fatalf("the search finds only %d of %d names in the whole report", found, len(outside))
	}
	for _, names := range [][]string{{"finance"}, {"money@example.com"}, {"fin*"}, {"FINANCE@example.com", "accounts-*"}} {
		r, err := gatherScope(t, h, names...)
		check(t, err)
		for form, content := range bytesOf(t, r) {
			for name := range outside {
				if at := strings.Index(content, name); at >= 0 {
					t.Errorf("the %s for %s has %s: %s", form, names, name, content[max(0, at-80):at+len(name)])
				}
			}
			for _, want := range []string{"kim.park@", "temp@agency.example", "sam.reed@", "roles/billing.viewer", "Groups covered", "2 in all"} {
				if !strings.Contains(content, want) {
					t.Errorf("the %s for %s lacks %s", form, names, want)
				}
			}
		}
	}
}

func TestAScopeThatMeansNoGroupIsRefused(t *testing.T) {
	h := entangled(t)
	for name, want := range map[string]string{"finanse": "finance@example.com", "zz*": `no group went by "zz*"`, "kim.park@example.com": "kim.park"} {
		if _, err := gatherScope(t, h, "payroll", name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v; want an error with %s", name, err, want)
		}
	}
}

func TestAScopeFindsAGroupThatWasRenamedOrDeletedInThePeriod(t *testing.T) {
	h := entangled(t)
	for name, member := range map[string]string{"marketing": "cole.diaz@", "market*": "cole.diaz@", "growth*": "cole.diaz@", "design": "ada.quinn@"} {
		r, err := gatherScope(t, h, name)
		check(t, err)
		for form, content := range bytesOf(t, r) {
			if !strings.Contains(content, member) || strings.Contains(content, "kim.park@") {
				t.Errorf("the %s for %s lacks %s, or has someone from another group", form, name, member)
			}
		}
	}
}

func TestAScopedPageOpens(t *testing.T) {
	t.Parallel()
	r, err := gatherScope(t, entangled(t), "finance")
	check(t, err)
	b := open(t, save(t, "report.html", r, report.WriteHTML))
	b.want("#group-list .opener", "finance", "accounts-payable")
	b.want("#role-list .opener", "roles/billing.viewer")
}
