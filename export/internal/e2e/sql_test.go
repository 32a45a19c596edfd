package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

// ask returns the command line's answer.
func ask(w *fixture.World, args string) (rows []fixture.SQLRow) {
	out := expect.Must(command(w.T, append(strings.Fields(args), "--archive", w.Config.Archive, "--format", "jsonl")...).Output())(w.T)
	for line := range bytes.Lines(out) {
		rows = append(rows, fixture.Convert[fixture.SQLRow](w.T, json.RawMessage(line)))
	}
	return rows
}

func keep(rows []fixture.SQLRow, column string, values ...any) []fixture.SQLRow {
	return slices.DeleteFunc(rows, func(row fixture.SQLRow) bool { return !slices.Contains(values, row[column]) })
}

// wantAnswers compares the columns that the SQL gives.
func wantAnswers(t *testing.T, name string, got, want []fixture.SQLRow) {
	t.Run(name, func(t *testing.T) {
		if len(got) == 0 {
			t.Fatal("no rows, so the comparison would show nothing")
		}
		for _, row := range want {
			maps.DeleteFunc(row, func(column string, _ any) bool { _, asked := got[0][column]; return !asked })
		}
		expect.Set(t, fixture.AsJSON(t, got), fixture.AsJSON(t, want))
	})
}

// eventfulMonth has late events, a rename, a role change, a return, an unreadable group, a run without members and a gap.
func eventfulMonth(t *testing.T) *fixture.World {
	w := fixture.Generated(t, sandbox.Options{EventDelay: 3 * time.Hour}).InCloud()
	w.Config.Collect = fixture.Everything
	nextWeek := func() {
		w.Export()
		w.SetClock(fixture.Epoch.Add(w.Now().Sub(fixture.Epoch).Truncate(7*24*time.Hour) + 7*24*time.Hour - 1234567*time.Microsecond))
		w.Wait(2 * time.Second)
	}
	nextWeek()
	w.By(fixture.Ana).Remove("finance@example.com", "sam.reed@example.com")
	w.By(fixture.Ben).Add("accounts-payable@example.com", "temp@bookkeepers.example")
	w.By(fixture.Ben).Add("accounts-payable@example.com", "finance@example.com") // a cycle
	w.By(fixture.Ana).Add("payroll@example.com", "sam.reed@example.com")
	w.By(fixture.Ben).Remove("payroll@example.com", "sam.reed@example.com")
	nextWeek()
	w.By(fixture.Ben).Add("finance@example.com", "sam.reed@example.com")
	w.By(fixture.Ana).Do("PATCH", fixture.GroupsPath+"/finance@example.com/members/omar.aziz@example.com", `{"role":"MANAGER"}`)
	w.By(fixture.Ana).Do("PATCH", fixture.SettingsPath+"/sales@example.com", `{"whoCanJoin":"ANYONE_CAN_JOIN"}`)
	w.On(fixture.GroupIn(t, w.Verified()[0], "legal@example.com").GroupID+"/members", fixture.Failing(403, "forbidden"))
	nextWeek()
	w.Heal()
	w.Config.Collect = nil
	nextWeek()
	w.Config.Collect = fixture.Everything
	w.By(fixture.Ana).Do("PATCH", fixture.GroupsPath+"/finance@example.com", `{"email":"fin@example.com"}`)
	nextWeek()
	w.Wait(14 * 24 * time.Hour)
	w.By(fixture.Ana).Remove("fin@example.com", "lena.fox@example.com")
	w.Export()
	w.Wait(4 * time.Hour)
	w.Export()
	return w
}

// documentedQueries returns the manual's SQL. A script's variables are constants by the time that
// its query runs, but ZetaSQL runs no scripts, so each is replaced by what value makes of its expression.
func documentedQueries(w *fixture.World, value func(expression string) string) (queries []string) {
	declaration := regexp.MustCompile(`(?s)DECLARE (\w+) \w+ DEFAULT (.*?);\n`)
	for _, query := range captures("(?s)```sql\n(.*?)```", string(expect.Must(os.ReadFile(repoRoot+"/docs/bigquery.md"))(w.T))) {
		query = strings.ReplaceAll(query, "my-project.groupsnap", w.Config.BigQuery)
		for found := declaration.FindStringSubmatch(query); found != nil; found = declaration.FindStringSubmatch(query) {
			query = regexp.MustCompile(`\b`+found[1]+`\b`).ReplaceAllLiteralString(strings.Replace(query, found[0], "", 1), value(found[2]))
		}
		queries = append(queries, query)
	}
	return queries
}

func TestDocumentedQueriesAndChartsScanOneSnapshot(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, fixture.Everything...).InCloud()
	w.WantWhole()
	queries := documentedQueries(w, func(expression string) string { return "/* variable */ " + expression })
	tables := w.Tables()
	for _, panel := range schema.Panels(w.Config.BigQuery) {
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
		return fmt.Sprint(w.RunSQL([]string{"SELECT FORMAT('%T', " + expression + ") AS literal"})[0][0]["literal"])
	})
	want := [][]fixture.SQLRow{
		ask(w, "members --group finance@example.com --at 2026-03-31"),
		keep(ask(w, "members --member kim.park@example.com --effective"), "type", "USER"),
		ask(w, "changes --from 2026-01-01 --to 2026-03-31"),
		ask(w, "changes --from 1 --member sam.reed@example.com --kind member_added,member_removed,member_transient,role_transient"),
		keep(ask(w, "members"), "external", true),
		keep(ask(w, "groups"), "owners_count", 0.0),
		keep(ask(w, "settings"), "value", "ANYONE_CAN_JOIN", "ANYONE_CAN_VIEW", "ANYONE_CAN_POST"),
		ask(w, "changes --from 1 --kind member_transient,role_transient"),
		keep(ask(w, "findings"), "severity", "high", "medium"),
		{{"snapshot": 3, "complete": false, "after_gap": false}, {"snapshot": 6, "complete": true, "after_gap": true}},
		ask(w, "access --group finance@example.com --during 2026-03-31T12:00:00Z"),
	}
	expect.Equal(t, len(queries), len(want))
	// The last query's view has finance@ under its new address.
	queries[len(queries)-1] = strings.ReplaceAll(queries[len(queries)-1], "finance@", "fin@")
	for i, got := range w.RunSQL(queries) {
		wantAnswers(t, fmt.Sprint(i+1), got, want[i])
	}
}

func TestViews(t *testing.T) {
	t.Parallel()
	w := eventfulMonth(t)
	want := map[string][]fixture.SQLRow{
		"current_groups": ask(w, "groups"), "current_members": ask(w, "members"), "current_settings": ask(w, "settings"),
		"open_findings": ask(w, "findings"), "change_history": ask(w, "changes --from 1"),
		"membership_intervals": intervalsOf(w), "daily_totals": totalsOf(w), "run_health": healthOf(w),
	}
	var queries []string
	views := schema.Views(w.Config.BigQuery, nil)
	for _, view := range views {
		queries = append(queries, fmt.Sprintf("SELECT * FROM `%s.%s`", w.Config.BigQuery, view.Name))
	}
	answers := w.RunSQL(queries)
	for i, view := range views {
		if rows, ok := want[view.Name]; ok { // a view with more to it has a test of its own
			wantAnswers(t, view.Name, answers[i], rows)
		}
	}
	if len(fixture.InBigQuery[schema.Attribution](w)) == 0 {
		t.Error("no actor came late, so change_history was not put to the test")
	}

	// Every table of one more snapshot is loaded, but not its row in snapshots.
	w.By(fixture.Ana).Add("sales@example.com", "x@partner.example")
	w.OnCloud(func(r *http.Request) bool { return strings.Contains(r.URL.Path, "/jobs/groupsnap_snapshots_") }, fixture.Failing(400, "invalid"))
	_, err := w.Run(t.Context())
	expect.Error(t, err, "loading the snapshots of snapshot 8")
	expect.Equal(t, slices.MaxFunc(fixture.InBigQuery[schema.Change](w), func(a, b schema.Change) int { return a.Snapshot - b.Snapshot }).Snapshot, 8)
	for i, got := range w.RunSQL(queries) {
		t.Run("half-loaded "+views[i].Name, func(t *testing.T) { expect.Set(t, fixture.AsJSON(t, got), fixture.AsJSON(t, answers[i])) })
	}
}

func intervalsOf(w *fixture.World) []fixture.SQLRow {
	var all []fixture.SQLRow
	open := map[string]fixture.SQLRow{}
	for _, s := range w.Verified() {
		if !s.Has(archive.Members) {
			continue
		}
		still := map[string]fixture.SQLRow{}
		for _, m := range fixture.Rows[schema.Member](w.T, s) {
			key := fmt.Sprint(m.GroupID, m.MemberID, m.Email, m.Role)
			if still[key] = open[key]; open[key] == nil {
				still[key] = fixture.SQLRow{"valid_from": s.StartedAt, "valid_to": nil}
				all = append(all, still[key])
			}
			maps.Copy(still[key], fixture.Convert[fixture.SQLRow](w.T, m))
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

func totalsOf(w *fixture.World) []fixture.SQLRow {
	days, changes := map[string]fixture.SQLRow{}, map[string]int{}
	for _, s := range w.Verified() {
		day, summary := s.StartedAt.Format(time.DateOnly), s.Summary()
		changes[day] += *summary.ChangesRows
		days[day] = fixture.SQLRow{
			"day": day, "snapshot": s.Number, "complete": s.Complete(), "group_count": summary.GroupsRows, "membership_count": summary.MembersRows,
			"external_count": nil, "finding_count": summary.FindingsRows, "change_count": changes[day],
		}
		if s.Has(archive.Members) {
			days[day]["external_count"] = len(slices.DeleteFunc(fixture.Rows[schema.Member](w.T, s), func(m schema.Member) bool { return !m.External }))
		}
	}
	return slices.Collect(maps.Values(days))
}

func healthOf(w *fixture.World) (health []fixture.SQLRow) {
	snapshots := w.Verified()
	for i, s := range snapshots {
		row := fixture.Convert[fixture.SQLRow](w.T, s.Summary())
		maps.Copy(row, fixture.SQLRow{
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
