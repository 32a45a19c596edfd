package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

type sqlRow = map[string]any

// runSQL runs queries on ZetaSQL, over the dataset as the exporter left it. Views are put in as subqueries.
func runSQL(w *world, queries []string) (answers [][]sqlRow) {
	tables := map[string]any{}
	t := w.t
	if _, err := os.Stat(repoRoot + "/.ci/node/node_modules"); err != nil && os.Getenv("CI") == "" {
		t.Skip("ZetaSQL is not installed; `make test` installs it where npm is")
	}
	queries = slices.Clone(queries)
	for name, table := range cloud.BigQuery.Tables(w.config.BigQuery) {
		full := w.config.BigQuery + "." + name
		if table.View == nil {
			tables[full] = map[string]any{"fields": table.Schema.Fields, "rows": table.Rows}
			continue
		}
		for i := range queries {
			queries[i] = strings.ReplaceAll(queries[i], "`"+full+"`", "("+table.View.Query+")")
		}
	}
	node := exec.CommandContext(t.Context(), "node", repoRoot+"/.ci/node/query.js")
	node.Stdin, node.Stderr = bytes.NewReader(must(json.Marshal(map[string]any{"tables": tables, "queries": queries}))(t)), os.Stderr
	var results []struct {
		Rows  []sqlRow
		Error string
	}
	check(t, json.Unmarshal(must(node.Output())(t), &results))
	for i, result := range results {
		if result.Error != "" {
			t.Fatalf("%s\n%s", result.Error, queries[i])
		}
		answers = append(answers, result.Rows)
	}
	return answers
}

// ask returns the command line's answer.
func (w *world) ask(args string) (rows []sqlRow) {
	out := must(command(w.t, append(strings.Fields(args), "--archive", w.config.Archive, "--format", "jsonl")...).Output())(w.t)
	for line := range bytes.Lines(out) {
		rows = append(rows, convert[sqlRow](w.t, json.RawMessage(line)))
	}
	return rows
}

func keep(rows []sqlRow, column string, values ...any) []sqlRow {
	return slices.DeleteFunc(rows, func(row sqlRow) bool { return !slices.Contains(values, row[column]) })
}

// wantAnswers compares the columns that the SQL gives.
func wantAnswers(t *testing.T, name string, got, want []sqlRow) {
	t.Run(name, func(t *testing.T) {
		if len(got) == 0 {
			t.Fatal("no rows, so the comparison would show nothing")
		}
		for _, row := range want {
			maps.DeleteFunc(row, func(column string, _ any) bool { _, asked := got[0][column]; return !asked })
		}
		wantSet(t, asJSON(t, got), asJSON(t, want))
	})
}

// eventfulMonth has late events, a rename, a role change, a return, an unreadable group, a run without members and a gap.
func eventfulMonth(t *testing.T) *world {
	w := newWorld(t, sandbox.Options{EventDelay: 3 * time.Hour}).inCloud()
	w.config.Collect = everything
	nextWeek := func() {
		w.export()
		w.elapsed.Store(int64(w.now().Sub(epoch).Truncate(7*24*time.Hour) + 7*24*time.Hour - 1234567*time.Microsecond))
		w.wait(2 * time.Second)
	}
	nextWeek()
	w.remove(ana, "finance@example.com", "sam.reed@example.com")
	w.add(ben, "accounts-payable@example.com", "temp@bookkeepers.example")
	w.add(ben, "accounts-payable@example.com", "finance@example.com") // a cycle
	w.add(ana, "payroll@example.com", "sam.reed@example.com")
	w.remove(ben, "payroll@example.com", "sam.reed@example.com")
	nextWeek()
	w.add(ben, "finance@example.com", "sam.reed@example.com")
	w.do(ana, "PATCH", groupsPath+"/finance@example.com/members/omar.aziz@example.com", `{"role":"MANAGER"}`)
	w.do(ana, "PATCH", settingsPath+"/sales@example.com", `{"whoCanJoin":"ANYONE_CAN_JOIN"}`)
	w.on(groupIn(t, w.verified()[0], "legal@example.com").GroupID+"/members", failing(403, "forbidden"))
	nextWeek()
	w.heal()
	w.config.Collect = nil
	nextWeek()
	w.config.Collect = everything
	w.do(ana, "PATCH", groupsPath+"/finance@example.com", `{"email":"fin@example.com"}`)
	nextWeek()
	w.wait(14 * 24 * time.Hour)
	w.remove(ana, "fin@example.com", "lena.fox@example.com")
	w.export()
	w.wait(4 * time.Hour)
	w.export()
	return w
}

// documentedQueries returns the manual's SQL. A script's variables are constants by the time that
// its query runs, but ZetaSQL runs no scripts, so each is replaced by what value makes of its expression.
func documentedQueries(w *world, value func(expression string) string) (queries []string) {
	declaration := regexp.MustCompile(`(?s)DECLARE (\w+) \w+ DEFAULT (.*?);\n`)
	for _, query := range captures("(?s)```sql\n(.*?)```", string(must(os.ReadFile(repoRoot+"/docs/bigquery.md"))(w.t))) {
		query = strings.ReplaceAll(query, "my-project.groupsnap", w.config.BigQuery)
		for found := declaration.FindStringSubmatch(query); found != nil; found = declaration.FindStringSubmatch(query) {
			query = regexp.MustCompile(`\b`+found[1]+`\b`).ReplaceAllLiteralString(strings.Replace(query, found[0], "", 1), value(found[2]))
		}
		queries = append(queries, query)
	}
	return queries
}

func TestDocumentedQueriesAndChartsScanOneSnapshot(t *testing.T) {
	t.Parallel()
	w := company(t, everything...).inCloud()
	w.wantWhole()
	queries := documentedQueries(w, func(expression string) string { return "/* variable */ " + expression })
	tables := cloud.BigQuery.Tables(w.config.BigQuery)
	for _, panel := range schema.Panels(w.config.BigQuery) {
		queries = append(queries, panel.Query)
	}
	for _, view := range captures(`tableId=(\w+)`, terraformFile(t, "outputs.tf")) {
		queries = append(queries, tables[view].View.Query)
	}
	unpinned := regexp.MustCompile(`\.(groups|members|settings|findings|grants)` + "`" + `(\s+WHERE snapshot_time = (TIMESTAMP '|/\* variable))?`)
	for _, query := range queries {
		for name, table := range tables {
			if table.View != nil {
				query = strings.ReplaceAll(query, "."+name+"`", " "+table.View.Query)
			}
		}
		for _, use := range unpinned.FindAllStringSubmatch(query, -1) {
			if use[2] == "" {
				t.Errorf("this scans all of %s:\n%s", use[1], query)
			}
		}
	}
}

func TestDocumentedQueries(t *testing.T) {
	t.Parallel()
	w := eventfulMonth(t)
	queries := documentedQueries(w, func(expression string) string {
		return fmt.Sprint(runSQL(w, []string{"SELECT FORMAT('%T', " + expression + ") AS literal"})[0][0]["literal"])
	})
	want := [][]sqlRow{
		w.ask("members --group finance@example.com --at 2026-03-31"),
		keep(w.ask("members --member kim.park@example.com --effective"), "type", "USER"),
		w.ask("changes --from 2026-01-01 --to 2026-03-31"),
		w.ask("changes --from 1 --member sam.reed@example.com --kind member_added,member_removed,member_transient,role_transient"),
		keep(w.ask("members"), "external", true),
		keep(w.ask("groups"), "owners_count", 0.0),
		keep(w.ask("settings"), "value", "ANYONE_CAN_JOIN", "ANYONE_CAN_VIEW", "ANYONE_CAN_POST"),
		w.ask("changes --from 1 --kind member_transient,role_transient"),
		keep(w.ask("findings"), "severity", "high", "medium"),
		{{"snapshot": 3, "complete": false, "after_gap": false}, {"snapshot": 6, "complete": true, "after_gap": true}},
		w.ask("access --group finance@example.com --during 2026-03-31T12:00:00Z"),
	}
	wantEqual(t, len(queries), len(want))
	// The last query's view has finance@ under its new address.
	queries[len(queries)-1] = strings.ReplaceAll(queries[len(queries)-1], "finance@", "fin@")
	for i, got := range runSQL(w, queries) {
		wantAnswers(t, fmt.Sprint(i+1), got, want[i])
	}
}

func TestViews(t *testing.T) {
	t.Parallel()
	w := eventfulMonth(t)
	want := map[string][]sqlRow{
		"current_groups": w.ask("groups"), "current_members": w.ask("members"), "current_settings": w.ask("settings"),
		"open_findings": w.ask("findings"), "change_history": w.ask("changes --from 1"),
		"membership_intervals": intervalsOf(w), "daily_totals": totalsOf(w), "run_health": healthOf(w),
	}
	var queries []string
	views := schema.Views(w.config.BigQuery, nil)
	for _, view := range views {
		queries = append(queries, fmt.Sprintf("SELECT * FROM `%s.%s`", w.config.BigQuery, view.Name))
	}
	answers := runSQL(w, queries)
	for i, view := range views {
		if rows, ok := want[view.Name]; ok { // a view with more to it has a test of its own
			wantAnswers(t, view.Name, answers[i], rows)
		}
	}
	if len(inBigQuery[schema.Attribution](w)) == 0 {
		t.Error("no actor came late, so change_history was not put to the test")
	}

	// Every table of one more snapshot is loaded, but not its row in snapshots.
	w.add(ana, "sales@example.com", "x@partner.example")
	onCloud(w, func(r *http.Request) bool { return strings.Contains(r.URL.Path, "/jobs/groupsnap_snapshots_") }, failing(400, "invalid"))
	_, err := w.run(t.Context())
	wantError(t, err, "loading the snapshots of snapshot 8")
	wantEqual(t, slices.MaxFunc(inBigQuery[schema.Change](w), func(a, b schema.Change) int { return a.Snapshot - b.Snapshot }).Snapshot, 8)
	for i, got := range runSQL(w, queries) {
		t.Run("half-loaded "+views[i].Name, func(t *testing.T) { wantSet(t, asJSON(t, got), asJSON(t, answers[i])) })
	}
}

func TestCurrentViewsScanOnePartition(t *testing.T) {
	t.Parallel()
	w := company(t, everything...).inCloud()
	w.wantWhole()
	w.config.Collect = nil
	w.wantWhole()
	for view, filter := range map[string]string{
		"current_groups": "04:00:00.000000+00' AND snapshot = 2", "open_findings": "04:00:00.000000+00' AND snapshot = 2",
		"current_members": "03:00:00.000000+00' AND snapshot = 1", "current_settings": "03:00:00.000000+00' AND snapshot = 1",
	} {
		query := cloud.BigQuery.Tables(w.config.BigQuery)[view].View.Query
		wantText(t, query, "WHERE snapshot_time = TIMESTAMP '2026-03-02 "+filter)
		wantEqual(t, strings.Count(query, "SELECT"), 1)
	}
}

func intervalsOf(w *world) []sqlRow {
	var all []sqlRow
	open := map[string]sqlRow{}
	for _, s := range w.verified() {
		if !s.Has(archive.Members) {
			continue
		}
		still := map[string]sqlRow{}
		for _, m := range rows[schema.Member](w.t, s) {
			key := fmt.Sprint(m.GroupID, m.MemberID, m.Email, m.Role)
			if still[key] = open[key]; open[key] == nil {
				still[key] = sqlRow{"valid_from": s.StartedAt, "valid_to": nil}
				all = append(all, still[key])
			}
			maps.Copy(still[key], convert[sqlRow](w.t, m))
			still[key]["last_seen"] = m.ReadAt
			delete(open, key)
		}
		for _, ended := range open {
			ended["valid_to"] = s.StartedAt
		}
		open = still
	}
	return all
}

func totalsOf(w *world) []sqlRow {
	days, changes := map[string]sqlRow{}, map[string]int{}
	for _, s := range w.verified() {
		day, summary := s.StartedAt.Format(time.DateOnly), s.Summary()
		changes[day] += *summary.ChangesRows
		days[day] = sqlRow{
			"day": day, "snapshot": s.Number, "complete": s.Complete(), "group_count": summary.GroupsRows, "membership_count": summary.MembersRows,
			"external_count": nil, "finding_count": summary.FindingsRows, "change_count": changes[day],
		}
		if s.Has(archive.Members) {
			days[day]["external_count"] = len(slices.DeleteFunc(rows[schema.Member](w.t, s), func(m schema.Member) bool { return !m.External }))
		}
	}
	return slices.Collect(maps.Values(days))
}

func healthOf(w *world) (health []sqlRow) {
	snapshots := w.verified()
	for i, s := range snapshots {
		row := convert[sqlRow](w.t, s.Summary())
		maps.Copy(row, sqlRow{
			"problems": strings.Join(s.ProblemSummary(), "\n"), "not_checked": strings.Join(s.NotChecked, " "),
			"duration_seconds": 0, "seconds_since_previous": nil, "unloaded_before": 0, "after_gap": s.Number == 6,
		})
		if i > 0 {
			row["seconds_since_previous"] = int(s.StartedAt.Sub(snapshots[i-1].StartedAt).Seconds())
		}
		health = append(health, row)
	}
	return health
}
