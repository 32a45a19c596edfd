package e2e

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

var update = flag.Bool("update", false, "rewrite testdata/columns.golden, and write a missing frozen archive")

const (
	frozenFormat1  = "testdata/format1"
	frozenAllParts = "testdata/format1-all-parts"
)

// frozenStory makes every kind of record and change. It calls snapshot wherever the frozen archive has one.
func frozenStory(t *testing.T, snapshot func(*fixture.World)) *fixture.World {
	// One generated group, so that new ids do not depend on the sandbox's company.
	w := fixture.Generated(t, sandbox.Options{Groups: 1, EventDelay: 75 * time.Minute})
	w.Config.Collect, w.Config.Customer, w.Config.Policy = fixture.Everything, sandbox.Customer, "testdata/policy.yaml"
	settings := fixture.Convert[map[string]json.RawMessage](t, json.RawMessage(`{"whoCanJoin":"INVITED_CAN_JOIN","maxMessageBytes":1024}`))
	w.Tenant.Replace([]sandbox.Group{
		{ID: "01", Email: "team@example.com", Name: "=Team", Description: "a\r\n\"b\" שלום", Aliases: []string{"crew@example.com"}, Members: fixture.Users(2), Settings: settings},
		{ID: "02", Email: "all@example.com", AdminCreated: true, Settings: settings,
			Members: []sandbox.Member{{ID: sandbox.Customer, Type: "CUSTOMER"}, {ID: "01", Email: "team@example.com", Type: "GROUP", Status: "ACTIVE"}}},
		{ID: "03", Email: "abuse@example.com", AdminCreated: true},
	})
	w.Config.ScheduledFor = w.Now()
	snapshot(w)
	w.Config.ScheduledFor = time.Time{}
	w.By(fixture.Ana).Add("team@example.com", "brief@example.com")
	w.By(fixture.Ben).Remove("team@example.com", "brief@example.com")
	w.By(fixture.Ana).Add("team@example.com", "guest@partner.example")
	w.By(fixture.Ana).Remove("team@example.com", "u000@example.com")
	w.By(fixture.Ana).Do("PATCH", fixture.GroupsPath+"/01/members/1001", `{"role":"OWNER"}`)
	w.By(fixture.Ana).Do("DELETE", fixture.GroupsPath+"/01/aliases/crew@example.com", "")
	w.By(fixture.Ana).Do("POST", fixture.GroupsPath+"/01/aliases", `{"alias":"squad@example.com"}`)
	w.By(fixture.Ana).Do("PATCH", fixture.GroupsPath+"/02", `{"name":"Everyone"}`)
	w.By(fixture.Ana).Do("DELETE", fixture.GroupsPath+"/03", "")
	w.By(fixture.Ana).Do("POST", fixture.GroupsPath, `{"email":"postmaster@example.com"}`)
	w.By(fixture.Ben).Do("PATCH", fixture.SettingsPath+"/team@example.com", `{"whoCanJoin":"ANYONE_CAN_JOIN"}`)
	snapshot(w)
	w.On("/01/members", fixture.Failing(403, "forbidden"))
	snapshot(w)
	w.Heal()
	return w
}

// TestFormat1 stands for every archive that a user has. The files in testdata/format1 must never change.
func TestFormat1(t *testing.T) {
	t.Parallel()
	if _, err := os.Stat(frozenFormat1); err != nil && *update {
		frozenStory(t, func(w *fixture.World) {
			w.Config.Archive = frozenFormat1
			w.Export()
		})
	}
	w := frozenStory(t, func(w *fixture.World) { w.Wait(time.Hour) }).InCloud()
	w.Config.Archive = t.TempDir()
	expect.NoError(t, os.CopyFS(w.Config.Archive, os.DirFS(frozenFormat1)))

	frozen := w.Verified()
	expect.Equal(t, frozen[2].SHA256, "3265ec15c80455ac7318afec72cdc45c69a397f6e6bb8d869401f78d7baea92e")
	expect.Set(t, fixture.Describe(w.Changes()), []string{
		"member_transient team brief by ana", "member_added team guest@partner.example by ana", "member_removed team u000 by ana",
		"member_changed team u001 role MEMBER>OWNER by ana", "alias_removed team aliases crew>", "alias_added team aliases >squad",
		"group_changed all name >Everyone by ana", "group_deleted abuse by ana", "group_created postmaster by ana",
		"setting_changed team whoCanJoin INVITED_CAN_JOIN>ANYONE_CAN_JOIN by ben",
	})
	opensWhole[schema.Group](t, frozenFormat1, frozen)
	opensWhole[schema.Member](t, frozenFormat1, frozen)
	opensWhole[schema.Setting](t, frozenFormat1, frozen)
	opensWhole[schema.Domain](t, frozenFormat1, frozen)
	opensWhole[schema.Change](t, frozenFormat1, frozen)
	opensWhole[schema.Finding](t, frozenFormat1, frozen)
	opensWhole[schema.Event](t, frozenFormat1, frozen)
	opensWhole[schema.Attribution](t, frozenFormat1, frozen)

	w.By(fixture.Ben).Remove("team@example.com", "guest@partner.example")
	w.Wait(time.Hour)
	next := w.WantWhole("member_removed team guest@partner.example by ben")
	expect.Equal(t, []int{next.Number, len(fixture.Rows[schema.Event](t, next))}, []int{4, 2})
	w.WantLoadedOnce()
}

// allPartsStory adds the parts beyond "all", an accepted problem, a setting that Google left out, and a look.
func allPartsStory(t *testing.T, snapshot func(*fixture.World)) *fixture.World {
	w := fixture.Generated(t, sandbox.Options{Groups: 1}).WithEveryPart()
	w.Config.Policy = "testdata/all-parts.yaml"
	settings := fixture.Convert[map[string]json.RawMessage](t, json.RawMessage(`{"whoCanJoin":"ALL_IN_DOMAIN_CAN_JOIN","isArchived":"true"}`))
	w.Tenant.Replace([]sandbox.Group{
		{ID: "01", Email: "team@example.com", Name: "Team", Members: fixture.Users(4), Settings: settings},
		{ID: "02", Email: "old@example.com", Name: "Old", Settings: settings},
	})
	w.Grant("POST", "Team@example.com", "roles/owner", "//p", `request.time < timestamp("2030-01-01T00:00:00Z")`)
	w.Grant("POST", "old@example.com", "Help desk", "orgUnits/7", "")
	w.By(fixture.Ana).Do("PATCH", fixture.UsersPath+"/1003", `{"isEnrolledIn2Sv":false,"aliases":["u3@example.com"],"relations":[{"type":"manager","value":"ana@example.com"}]}`)
	snapshot(w)
	w.By(fixture.Ana).Do("PATCH", fixture.UsersPath+"/1000", `{"suspended":true}`)
	w.By(fixture.Ana).Do("PATCH", fixture.UsersPath+"/1001", `{"archived":true}`)
	w.By(fixture.Ben).Do("DELETE", fixture.UsersPath+"/1002", "")
	w.By(fixture.Ben).Do("PATCH", "/v1/groups/01", `{"labels":{"`+fixture.LabelPrefix+`dynamic":""},"dynamicGroupMetadata":{"queries":[{"query":"true"}]}}`)
	w.Grant("POST", "team@example.com", "Help desk", "", "")
	w.Grant("DELETE", "old@example.com", "Help desk", "orgUnits/7", "")
	w.OnAll(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		switch path.Base(r.URL.Path) {
		case "old@example.com":
			fixture.Failing(403, "forbidden")(rw, r, next)
		case "team@example.com":
			fixture.Editing(func(body map[string]any) { delete(body, "isArchived") })(rw, r, next)
		default:
			next.ServeHTTP(rw, r)
		}
	})
	w.Config.IfChanged = true
	snapshot(w)
	w.Config.IfChanged = false
	w.Heal()
	return w
}

// TestFormat1WithAllParts is TestFormat1 for the other parts. Its frozen files must never change either.
func TestFormat1WithAllParts(t *testing.T) {
	t.Parallel()
	if _, err := os.Stat(frozenAllParts); err != nil && *update {
		allPartsStory(t, func(w *fixture.World) {
			w.Config.Archive = frozenAllParts
			w.Export()
		})
	}
	w := allPartsStory(t, func(w *fixture.World) { w.Wait(time.Hour) }).InCloud()
	w.Config.Archive = t.TempDir()
	expect.NoError(t, os.CopyFS(w.Config.Archive, os.DirFS(frozenAllParts)))

	frozen := w.Verified()
	expect.Equal(t, []any{frozen[1].SHA256, frozen[1].IfChanged, frozen[1].Summary().ProblemsAccepted},
		[]any{"bf3df7693bfadcc33b22b3a1d69c6048e4df3461bfaa5ee15e5e8c88e8f1fc58", true, true})
	expect.Set(t, fixture.Describe(w.Changes()), []string{
		"member_changed team u000 status ACTIVE>SUSPENDED by ana", "member_changed team u001 status ACTIVE>ARCHIVED by ana",
		"member_removed team u002 by ben", "group_changed team labels discussion_forum>discussion_forum dynamic",
		"group_changed team dynamic_query >true",
		"grant_added team workspace >Help desk on customer", "grant_removed old workspace Help desk on orgUnits/7>",
	})
	opensWhole[schema.Group](t, frozenAllParts, frozen)
	opensWhole[schema.Setting](t, frozenAllParts, frozen)
	opensWhole[schema.Change](t, frozenAllParts, frozen)
	opensWhole[schema.Finding](t, frozenAllParts, frozen)
	opensWhole[schema.Event](t, frozenAllParts, frozen)
	opensWhole[schema.User](t, frozenAllParts, frozen)
	opensWhole[schema.Grant](t, frozenAllParts, frozen)

	w.Grant("DELETE", "team@example.com", "Help desk", "", "")
	next := w.WantWhole("grant_removed team workspace Help desk on customer>")
	expect.Equal(t, fixture.UserIn(t, next, "u002").State, schema.UserDeleted)
	w.WantLoadedOnce()
}

// opensWhole checks that each stored field comes out of today's reader as it went in.
func opensWhole[T schema.Record](t *testing.T, dir string, snapshots []*archive.Snapshot) {
	table, total := schema.TableOf[T]().Name, 0
	for _, s := range snapshots {
		file, _ := s.TableFile(table)
		compressed := expect.Must(os.ReadFile(filepath.Join(dir, s.Folder, file.Name)))(t)
		stored := json.NewDecoder(expect.Must(gzip.NewReader(bytes.NewReader(compressed)))(t))
		for _, row := range fixture.Convert[[]map[string]any](t, fixture.Rows[T](t, s)) {
			var want map[string]any
			expect.NoError(t, stored.Decode(&want))
			maps.DeleteFunc(row, func(column string, _ any) bool { _, old := want[column]; return !old })
			expect.Equal(t, row, want)
			total++
		}
	}
	if total == 0 {
		t.Errorf("the frozen archive has no %s", table)
	}
}

// TestColumns pins the CSV headers and the BigQuery schemas. Users' programs depend on
// them, so the golden file may only ever gain columns, at the end of a table.
func TestColumns(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t).WithEveryPart().InCloud()
	s := w.WantWhole()
	var got strings.Builder
	for _, table := range schema.Tables() {
		if file, err := fixture.Cloud.Storage.GetObject(w.CloudName, "history/"+s.Folder+"/"+table.Name+".csv"); err == nil {
			header, _, _ := bytes.Cut(file.Content, []byte("\r\n"))
			fmt.Fprintf(&got, "%s.csv: %s\n", table.Name, header)
		}
		for _, field := range w.Tables()[table.Name].Schema.Fields {
			fmt.Fprintln(&got, strings.TrimSpace(table.Name+"."+field.Name+" "+field.Type+" "+field.Mode))
		}
	}
	if *update {
		fixture.WriteFile(t, "testdata/columns.golden", []byte(got.String()))
	}
	expect.Equal(t, got.String(), string(expect.Must(os.ReadFile("testdata/columns.golden"))(t)))
}

// The first release made these tables only, and its snapshots have no others.
func TestFirstReleasesDatasetUpgradesInPlace(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t).InCloud()
	w.Config.Archive = "testdata/format1"
	w.Load()
	firstColumns := map[string]int{
		"groups": 24, "members": 11, "settings": 7, "domains": 7, "changes": 18, "findings": 14, "events": 12, "attributions": 6, "snapshots": 22,
	}
	for name, table := range w.Tables() {
		if count, ok := firstColumns[name]; ok {
			fixture.Cloud.BigQuery.Edit(w.Config.BigQuery+"."+name, func(t *cloudtest.Table) { t.Schema.Fields = t.Schema.Fields[:count] })
		} else if table.View == nil {
			fixture.Cloud.BigQuery.Drop(w.Config.BigQuery + "." + name)
		}
	}
	expect.Equal(t, expect.Must(export.CompareBigQuery(t.Context(), w.Config, w.Verified()))(t), nil)
	expect.Equal(t, w.Load(), nil)
	tables := w.Tables()
	for _, table := range schema.Tables() {
		expect.Equal(t, len(tables[table.Name].Schema.Fields), len(table.Columns))
	}
	expect.Equal(t, len(tables["totals"].Rows), 3)
	w.WantLoadedOnce()
}
