package e2e

import (
	"fmt"
	"html"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/schema"
)

// drawDashboard loads the archive into a new dataset, and returns the page.
func drawDashboard(w *fixture.World) string {
	w.CloudName = fixture.Cloud.NewName()
	w.Config.BigQuery = w.CloudName + ".snap"
	w.Load()
	w.AnswerPanels()
	w.Config.Dashboard = w.T.TempDir()
	out := expect.Must(command(w.T, "load", "--archive", w.Config.Archive, "--bigquery", w.Config.BigQuery,
		"--dashboard", w.Config.Dashboard).CombinedOutput())(w.T)
	expect.Text(w.T, string(out), "the dashboard is at "+w.Config.Dashboard, "is up to date")
	return string(expect.Must(os.ReadFile(filepath.Join(w.Config.Dashboard, "index.html")))(w.T))
}

// panelRows gives a panel's table, with | between the cells.
func panelRows(page, name string) (lines []string) {
	panel := captures(`(?s)id="panel-`+name+`"(.*?)</article>`, page)[0]
	for _, row := range captures(`<tr>(<td.*?)</tr>`, panel) {
		line := strings.Join(captures(`<td[^>]*>(.*?)</td>`, row), "|")
		lines = append(lines, html.UnescapeString(regexp.MustCompile(`<[^>]*>`).ReplaceAllString(line, "")))
	}
	return lines
}

// tally gives "key|count" for each key.
func tally(rows []fixture.SQLRow, key func(fixture.SQLRow) string) (lines []string) {
	counts := map[string]int{}
	for _, row := range rows {
		counts[key(row)]++
	}
	for name, count := range counts {
		lines = append(lines, fmt.Sprint(name, "|", count))
	}
	return lines
}

// cells keeps some cells of each row.
func cells(lines []string, wanted ...int) (kept []string) {
	for _, line := range lines {
		all := strings.Split(line, "|")
		var some []string
		for _, i := range wanted {
			some = append(some, all[i])
		}
		kept = append(kept, strings.Join(some, "|"))
	}
	return kept
}

func TestTheDashboardAgreesWithTheCommands(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t)
	dir := t.TempDir()
	expect.Must(command(t, "demo", "--dir", dir, "--date", "2026-04-18").Output())(t)
	w.Config.Archive = dir
	page := drawDashboard(w)
	snapshots := w.Verified()
	changes := ask(w, "changes --from 1")
	outsiders := keep(ask(w, "members"), "external", true)
	findings := keep(ask(w, "findings"), "excepted", false)
	column := func(name string) func(fixture.SQLRow) string {
		return func(row fixture.SQLRow) string { return fmt.Sprint(row[name]) }
	}

	expect.Text(t, page, snapshots[len(snapshots)-1].SHA256, `href="report.html"`)
	expect.Equal(t, strings.Join(captures(`class="figure">(\d+)<`, page), " "),
		fmt.Sprint(len(ask(w, "groups")), len(ask(w, "members")), len(outsiders), len(findings), len(changes)))
	expect.Set(t, cells(panelRows(page, "findings"), 0, 1, 3),
		tally(findings, func(f fixture.SQLRow) string { return fmt.Sprint(f["severity"], "|", f["rule"]) }))
	expect.Set(t, cells(panelRows(page, "outsiders_by_group"), 0, 1), tally(outsiders, column("group_email")))
	expect.Set(t, cells(panelRows(page, "outsiders_by_domain"), 0, 2),
		tally(outsiders, func(m fixture.SQLRow) string { return schema.DomainOf(column("email")(m)) }))
	expect.Set(t, cells(panelRows(page, "privileged_groups"), 0, 2), tally(ask(w, "grants"), column("group_email")))
	expect.Set(t, panelRows(strings.ReplaceAll(page, "Not known", ""), "actors"), tally(changes, column("actor")))
	expect.Equal(t, len(panelRows(page, "latest_changes")), min(20, len(changes)))
	expect.Equal(t, len(panelRows(page, "runs")), min(10, len(snapshots)))
	for _, kind := range tally(changes, column("kind")) {
		expect.Text(t, page, "<figcaption>"+strings.NewReplacer("_", " ", "|", ": ").Replace(kind)+"<")
	}
	for _, panel := range schema.Panels(w.Config.BigQuery) {
		expect.Text(t, html.UnescapeString(page), panel.Query)
	}
	expect.Text(t, string(expect.Must(os.ReadFile(filepath.Join(w.Config.Dashboard, "report.html")))(t)), "Who had access")
}

func TestHostileTextStaysTextOnTheDashboard(t *testing.T) {
	t.Parallel()
	const hostile = `</td><script>alert(1)</script><img src=x onerror="alert(2)">`
	w := fixture.Company(t).WithTeam()
	w.Export()
	w.Do("PATCH", fixture.GroupsPath+"/team@example.com", fmt.Sprintf(`{"name":%q}`, hostile))
	w.Export()
	page := drawDashboard(w)
	expect.Text(t, panelRows(page, "latest_changes")[0], "name: Team → "+hostile)
	expect.Equal(t, captures(`<(script|img)`, page), nil)
	expect.Text(t, page, "since 2 Mar 2026", "Members are not collected.", "Grants are not collected.")
}
