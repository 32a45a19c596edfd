package report_test

import (
	"testing"

	"github.com/chromedp/chromedp/kb"
	"github.com/xuri/excelize/v2"

	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/report"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

const laneNames = " > table > tbody > tr > td:first-child"

func TestPageOpensATimelineForARole(t *testing.T) {
	t.Parallel()
	b := open(t, save(t, "report.html", company(t), report.WriteHTML))
	b.want("#role-list .opener", "_HELP_DESK_ADMIN_ROLE", "roles/bigquery.dataViewer", "roles/billing.viewer", "roles/owner")
	b.press("#role-search", "owner")
	b.press("#role-list .opener", kb.Enter)
	b.want("#role-list .timeline *"+laneNames,
		"ben.ito", "chloe.wu", "deploy@ci-project.iam.gserviceaccount.com", "nils.holm", "on-call", "raj.mehta")
	wantEqual(t, evaluate[bool](b, `document.querySelector("#roles").textContent.includes("not roles given to people directly")`), true)
}

func nestedStaff(t testing.TB, shape fixture.NestedStaff) *report.Report {
	tenant := sandbox.New(sandbox.Options{})
	tenant.Replace(shape.List())
	return gather(t, fixture.History(t, tenant))
}

func TestALargeNestedGroupIsOneBarThatOpens(t *testing.T) {
	t.Parallel()
	r := nestedStaff(t, fixture.NestedStaff{People: 60, Groups: 20, OwnMembers: 1, Every: 1})
	b := open(t, save(t, "report.html", r, report.WriteHTML))
	b.press("#group-search", "g00003")
	b.press("#group-list .opener", kb.Enter)
	b.want("#group-list .timeline *"+laneNames, "staff", "u003")
	b.press("#group-list .timeline .opener", kb.Enter)
	wantEqual(t, evaluate[bool](b, `document.querySelector("#group-list .timeline .timeline").textContent.includes("u040@")`), true)

	b.press("#person-search", "u040")
	b.want("#person-list .timeline *"+laneNames, "staff")
	b.press("#person-list .timeline .opener", kb.Enter)
	wantEqual(t, evaluate[int](b, `document.querySelectorAll("#person-list .timeline .timeline tbody tr").length`), 20)

	book, err := excelize.OpenFile(save(t, "review.xlsx", r, report.WriteWorkbook))
	check(t, err)
	defer book.Close()
	wantEqual(t, len(cells(t, book, "Access", "u040", "member_email")), 21)
}
