package report_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"
	"github.com/xuri/excelize/v2"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/report"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

const acceptingPolicy = `accepted_problems:
  - {group: legal@example.com, part: settings, reason: Support case <4711>, expires: 2026-12-31}
`

const (
	accepted = "Snapshot 2, settings of legal (accepted: Support case <4711>): Google answered 403"
	billing  = "roles/billing.viewer on //cloudresourcemanager.googleapis.com/projects/billing"
)

// company has grants, accounts, a change that an app made, and a problem that the policy accepts.
func company(t *testing.T) *report.Report {
	w := fixture.New(t).Collect(archive.Members, archive.Settings, archive.Activity, archive.Users, archive.Roles, archive.IAM)
	w.Config.IAMScope, w.Config.Policy = sandbox.IAMScope, filepath.Join(t.TempDir(), "policy.yaml")
	check(t, os.WriteFile(w.Config.Policy, []byte(acceptingPolicy), 0o600))
	w.App = hostileName
	w.At("03-01 02:00").Export()
	w.At("03-02 09:00").Add("support", "sam.reed")
	w.At("03-02 10:00").Do("PATCH", "users/omar.aziz@example.com", `{"suspended":true}`)
	w.Refused = "/groups/v1/groups/legal@"
	w.At("03-03 02:00").Export()
	return gather(t, w.History())
}

// cells gives some columns of the rows of a sheet that have a text in any of them.
func cells(t *testing.T, book *excelize.File, sheet, having string, columns ...string) (lines []string) {
	rows, err := book.GetRows(sheet)
	check(t, err)
	for _, row := range rows[1:] {
		row = append(row, make([]string, len(rows[0]))...)
		var picked []string
		for _, column := range columns {
			picked = append(picked, row[slices.Index(rows[0], column)])
		}
		if line := strings.ReplaceAll(strings.Join(picked, " | "), "@example.com", ""); strings.Contains(line, having) {
			lines = append(lines, line)
		}
	}
	return lines
}

func TestWorkbookShowsGrantsAccountsAppsAndAcceptedProblems(t *testing.T) {
	book, err := excelize.OpenFile(save(t, "review.xlsx", company(t), report.WriteWorkbook))
	check(t, err)
	defer book.Close()
	order := []string{"data", "finance", "prod-access", "support", "accounts-payable", "on-call", "all"}
	wantEqual(t, cells(t, book, "Groups", "", "email")[:len(order)], order)
	wantEqual(t, slices.Compact(cells(t, book, "Members", "", "group_email"))[:len(order)], order)
	wantEqual(t, cells(t, book, "Groups", "billing.viewer", "email", "grants"),
		[]string{"finance | " + billing, "accounts-payable | " + billing + ", through finance"})
	wantEqual(t, cells(t, book, "Members", "finance | omar", "group_email", "email", "grants", "account_state", "has_2sv"),
		[]string{"finance | omar.aziz | " + billing + " | suspended | yes"})
	wantEqual(t, cells(t, book, "Grants", "data", "group_email", "role", "condition"),
		[]string{`data | roles/bigquery.dataViewer | resource.name.startsWith("projects/prod/datasets/public")`})
	wantEqual(t, cells(t, book, "Changes", "member_added", "kind", "actor", "actor_app"),
		[]string{"member_added | admin | " + hostileName})
	wantEqual(t, len(cells(t, book, "Evidence", "Could not be read | "+accepted, "item", "value")), 1)
}

func TestPageShowsGrantsAccountsAppsAndAcceptedProblems(t *testing.T) {
	t.Parallel()
	b := open(t, save(t, "report.html", company(t), report.WriteHTML))
	b.want("#group-list tbody tr:nth-child(-n+7) :is(.opener, .high, .medium)",
		"data", "privileged", "finance", "privileged", "prod-access", "privileged", "support", "privileged",
		"accounts-payable", "in a privileged group", "on-call", "in a privileged group", "all")
	b.press("#group-search", "finance")
	b.press("#group-list .opener", kb.Enter)
	b.want(".opened li", billing)
	const signedIn = "signed in 3 Mar 2026"
	b.want(".opened .inner > div:first-of-type td:last-child",
		"", signedIn, signedIn, "suspended 2 Mar 2026 · "+signedIn, signedIn)
	b.press("#person-search", "sam.reed")
	b.want("#person-list li", "finance: "+billing, "support: _HELP_DESK_ADMIN_ROLE on customer")
	b.press("#change-search", "support")
	b.want("#change-list td:last-child", "admin via "+hostileName)
	b.want("b, img")
	b.want(".covers .badge", "Some data could not be read, for accepted reasons")
	unread := evaluate[string](b, `document.querySelector("#unread + ul").textContent.replace("@example.com", "")`)
	if !strings.HasPrefix(unread, accepted) {
		t.Errorf("what could not be read is %q; want %q", unread, accepted)
	}
}
