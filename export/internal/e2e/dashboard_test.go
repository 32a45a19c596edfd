package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"html"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/store"
	"github.com/groupsnap/groupsnap/schema"
)

// answerPanels has ZetaSQL work out what BigQuery will say to the dashboard's queries.
func answerPanels(w *world) {
	var queries []string
	for _, panel := range schema.Panels(w.config.BigQuery) {
		queries = append(queries, panel.Query)
	}
	for i, rows := range runSQL(w, queries) {
		cloud.BigQuery.Answer(queries[i], convert[[]cloudtest.Row](w.t, rows))
	}
}

// drawDashboard loads the archive into a new dataset, and returns the page.
func drawDashboard(w *world) string {
	w.name = cloud.NewName()
	w.config.BigQuery = w.name + ".snap"
	must(export.Load(w.t.Context(), w.config))(w.t)
	answerPanels(w)
	w.config.Dashboard = w.t.TempDir()
	out := must(command(w.t, "load", "--archive", w.config.Archive, "--bigquery", w.config.BigQuery,
		"--dashboard", w.config.Dashboard).CombinedOutput())(w.t)
	wantText(w.t, string(out), "the dashboard is at "+w.config.Dashboard, "is up to date")
	return string(must(os.ReadFile(filepath.Join(w.config.Dashboard, "index.html")))(w.t))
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
func tally(rows []sqlRow, key func(sqlRow) string) (lines []string) {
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
	w := company(t)
	dir := t.TempDir()
	must(command(t, "demo", "--dir", dir, "--date", "2026-04-18").Output())(t)
	w.config.Archive = dir
	page := drawDashboard(w)
	snapshots := w.verified()
	changes := w.ask("changes --from 1")
	outsiders := keep(w.ask("members"), "external", true)
	findings := keep(w.ask("findings"), "excepted", false)
	column := func(name string) func(sqlRow) string { return func(row sqlRow) string { return fmt.Sprint(row[name]) } }

	wantText(t, page, snapshots[len(snapshots)-1].SHA256, `href="report.html"`)
	wantEqual(t, strings.Join(captures(`class="figure">(\d+)<`, page), " "),
		fmt.Sprint(len(w.ask("groups")), len(w.ask("members")), len(outsiders), len(findings), len(changes)))
	wantSet(t, cells(panelRows(page, "findings"), 0, 1, 3),
		tally(findings, func(f sqlRow) string { return fmt.Sprint(f["severity"], "|", f["rule"]) }))
	wantSet(t, cells(panelRows(page, "outsiders_by_group"), 0, 1), tally(outsiders, column("group_email")))
	wantSet(t, cells(panelRows(page, "outsiders_by_domain"), 0, 2),
		tally(outsiders, func(m sqlRow) string { return schema.DomainOf(column("email")(m)) }))
	wantSet(t, cells(panelRows(page, "privileged_groups"), 0, 2), tally(w.ask("grants"), column("group_email")))
	wantSet(t, panelRows(strings.ReplaceAll(page, "Not known", ""), "actors"), tally(changes, column("actor")))
	wantEqual(t, len(panelRows(page, "latest_changes")), min(20, len(changes)))
	wantEqual(t, len(panelRows(page, "runs")), min(10, len(snapshots)))
	for _, kind := range tally(changes, column("kind")) {
		wantText(t, page, "<figcaption>"+strings.NewReplacer("_", " ", "|", ": ").Replace(kind)+"<")
	}
	for _, panel := range schema.Panels(w.config.BigQuery) {
		wantText(t, html.UnescapeString(page), panel.Query)
	}
	wantText(t, string(must(os.ReadFile(filepath.Join(w.config.Dashboard, "report.html")))(t)), "Who had access")
}

func TestHostileTextStaysTextOnTheDashboard(t *testing.T) {
	t.Parallel()
	const hostile = `</td><script>alert(1)</script><img src=x onerror="alert(2)">`
	w := company(t).withTeam()
	w.export()
	w.do(admin, "PATCH", groupsPath+"/team@example.com", fmt.Sprintf(`{"name":%q}`, hostile))
	w.export()
	page := drawDashboard(w)
	wantText(t, panelRows(page, "latest_changes")[0], "name: Team → "+hostile)
	wantEqual(t, captures(`<(script|img)`, page), nil)
	wantText(t, page, "since 2 Mar 2026", "Members are not collected.", "Grants are not collected.")
}

func TestADashboardThatFailsDoesNotFailTheRun(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).inCloud()
	var log bytes.Buffer
	w.config.Logger = slog.New(slog.NewTextHandler(&log, nil))
	w.config.Policy = watchFinance(t)
	w.config.Dashboard = "gs://" + w.name + "/pages"
	w.wantWhole() // no query has an answer yet
	wantText(t, log.String(), "the dashboard is not up to date", "dashboard_failed")

	answerPanels(w)
	onCloud(w, sending("address_count"), failing(400, "bytesBilledLimitExceeded"))
	must(export.Load(t.Context(), w.config))(t)
	stored := must(cloud.Storage.GetObject(w.name, "pages/index.html"))(t)
	wantEqual(t, []string{stored.ContentType, stored.CacheControl}, []string{"text/html; charset=utf-8", "no-store"})
	wantEqual(t, strings.Count(string(stored.Content), "could not be worked out"), 1)
	wantText(t, string(stored.Content), `href="https://storage.cloud.google.com/`+w.name+`/pages/report.html"`)
	wantText(t, log.String(), "lacks the panel outsiders_by_domain")

	w.config.IfChanged = true
	wantEqual(t, must(w.run(t.Context()))(t).Unchanged, true)
	wantEqual(t, must(cloud.Storage.GetObject(w.name, "pages/index.html"))(t).Generation, stored.Generation)
}

func TestAnOlderPageNeverReplacesANewerOne(t *testing.T) {
	t.Parallel()
	w := company(t).inCloud()
	for _, location := range []string{t.TempDir(), w.config.Archive} {
		pages := must(store.OpenPages(t.Context(), location))(t)
		files := must(store.Open(t.Context(), location))(t)
		put := func(day int) {
			check(t, pages.Replace(t.Context(), "index.html", epoch.Add(time.Duration(day)*24*time.Hour), func(out io.Writer) error {
				_, err := fmt.Fprint(out, "day ", day)
				return err
			}))
		}
		want := func(text string) {
			t.Helper()
			wantText(t, string(must(store.ReadSmall(t.Context(), files, "index.html"))(t)), text)
		}
		put(1)
		put(3)
		put(2)
		want("day 3")
		if store.IsBucket(files) { // a newer run gets in between the look and the write
			onCloud(w, func(r *http.Request) bool { return r.Method == http.MethodPost },
				func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
					cloud.Intercept(w.name, nil)
					put(5)
					next.ServeHTTP(rw, r)
				})
			put(4)
			want("day 5")
		}
		check(t, errors.Join(pages.Close(), files.Close()))
	}
}
