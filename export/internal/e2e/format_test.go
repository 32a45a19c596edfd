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

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

var update = flag.Bool("update", false, "rewrite testdata/columns.golden, and write a missing frozen archive")

const (
	frozenFormat1  = "testdata/format1"
	frozenAllParts = "testdata/format1-all-parts"
)

// frozenStory makes every kind of record and change. It calls snapshot wherever the frozen archive has one.
func frozenStory(t *testing.T, snapshot func(*world)) *world {
	// One generated group, so that new ids do not depend on the sandbox's company.
	w := newWorld(t, sandbox.Options{Groups: 1, EventDelay: 75 * time.Minute})
	w.config.Collect, w.config.Customer, w.config.Policy = everything, sandbox.Customer, "testdata/policy.yaml"
	settings := convert[map[string]json.RawMessage](t, json.RawMessage(`{"whoCanJoin":"INVITED_CAN_JOIN","maxMessageBytes":1024}`))
	w.tenant.Replace([]sandbox.Group{
		{ID: "01", Email: "team@example.com", Name: "=Team", Description: "a\r\n\"b\" שלום", Aliases: []string{"crew@example.com"}, Members: users(2), Settings: settings},
		{ID: "02", Email: "all@example.com", AdminCreated: true, Settings: settings,
			Members: []sandbox.Member{{ID: sandbox.Customer, Type: "CUSTOMER"}, {ID: "01", Email: "team@example.com", Type: "GROUP", Status: "ACTIVE"}}},
		{ID: "03", Email: "abuse@example.com", AdminCreated: true},
	})
	w.config.ScheduledFor = w.now()
	snapshot(w)
	w.config.ScheduledFor = time.Time{}
	w.add(ana, "team@example.com", "brief@example.com")
	w.remove(ben, "team@example.com", "brief@example.com")
	w.add(ana, "team@example.com", "guest@partner.example")
	w.remove(ana, "team@example.com", "u000@example.com")
	w.do(ana, "PATCH", groupsPath+"/01/members/1001", `{"role":"OWNER"}`)
	w.do(ana, "DELETE", groupsPath+"/01/aliases/crew@example.com", "")
	w.do(ana, "POST", groupsPath+"/01/aliases", `{"alias":"squad@example.com"}`)
	w.do(ana, "PATCH", groupsPath+"/02", `{"name":"Everyone"}`)
	w.do(ana, "DELETE", groupsPath+"/03", "")
	w.do(ana, "POST", groupsPath, `{"email":"postmaster@example.com"}`)
	w.do(ben, "PATCH", settingsPath+"/team@example.com", `{"whoCanJoin":"ANYONE_CAN_JOIN"}`)
	snapshot(w)
	w.on("/01/members", failing(403, "forbidden"))
	snapshot(w)
	w.heal()
	return w
}

// TestFormat1 stands for every archive that a user has. The files in testdata/format1 must never change.
func TestFormat1(t *testing.T) {
	t.Parallel()
	if _, err := os.Stat(frozenFormat1); err != nil && *update {
		frozenStory(t, func(w *world) {
			w.config.Archive = frozenFormat1
			w.export()
		})
	}
	w := frozenStory(t, func(w *world) { w.wait(time.Hour) }).inCloud()
	w.config.Archive = t.TempDir()
	check(t, os.CopyFS(w.config.Archive, os.DirFS(frozenFormat1)))

	frozen := w.verified()
	wantEqual(t, frozen[2].SHA256, "3265ec15c80455ac7318afec72cdc45c69a397f6e6bb8d869401f78d7baea92e")
	wantSet(t, describe(w.history()), []string{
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

	w.remove(ben, "team@example.com", "guest@partner.example")
	w.wait(time.Hour)
	next := w.wantWhole("member_removed team guest@partner.example by ben")
	wantEqual(t, []int{next.Number, len(rows[schema.Event](t, next))}, []int{4, 2})
	w.wantLoadedOnce()
}

// allPartsStory adds the parts beyond "all", an accepted problem, a setting that Google left out, and a look.
func allPartsStory(t *testing.T, snapshot func(*world)) *world {
	w := newWorld(t, sandbox.Options{Groups: 1}).withEveryPart()
	w.config.Policy = "testdata/all-parts.yaml"
	settings := convert[map[string]json.RawMessage](t, json.RawMessage(`{"whoCanJoin":"ALL_IN_DOMAIN_CAN_JOIN","isArchived":"true"}`))
	w.tenant.Replace([]sandbox.Group{
		{ID: "01", Email: "team@example.com", Name: "Team", Members: users(4), Settings: settings},
		{ID: "02", Email: "old@example.com", Name: "Old", Settings: settings},
	})
	w.grant("POST", "Team@example.com", "roles/owner", "//p", `request.time < timestamp("2030-01-01T00:00:00Z")`)
	w.grant("POST", "old@example.com", "Help desk", "orgUnits/7", "")
	w.do(ana, "PATCH", usersPath+"/1003", `{"isEnrolledIn2Sv":false,"aliases":["u3@example.com"],"relations":[{"type":"manager","value":"ana@example.com"}]}`)
	snapshot(w)
	w.do(ana, "PATCH", usersPath+"/1000", `{"suspended":true}`)
	w.do(ana, "PATCH", usersPath+"/1001", `{"archived":true}`)
	w.do(ben, "DELETE", usersPath+"/1002", "")
	w.do(ben, "PATCH", "/v1/groups/01", `{"labels":{"`+labelPrefix+`dynamic":""},"dynamicGroupMetadata":{"queries":[{"query":"true"}]}}`)
	w.grant("POST", "team@example.com", "Help desk", "", "")
	w.grant("DELETE", "old@example.com", "Help desk", "orgUnits/7", "")
	w.onAll(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		switch path.Base(r.URL.Path) {
		case "old@example.com":
			failing(403, "forbidden")(rw, r, next)
		case "team@example.com":
			editing(func(body map[string]any) { delete(body, "isArchived") })(rw, r, next)
		default:
			next.ServeHTTP(rw, r)
		}
	})
	w.config.IfChanged = true
	snapshot(w)
	w.config.IfChanged = false
	w.heal()
	return w
}

// TestFormat1WithAllParts is TestFormat1 for the other parts. Its frozen files must never change either.
func TestFormat1WithAllParts(t *testing.T) {
	t.Parallel()
	if _, err := os.Stat(frozenAllParts); err != nil && *update {
		allPartsStory(t, func(w *world) {
			w.config.Archive = frozenAllParts
			w.export()
		})
	}
	w := allPartsStory(t, func(w *world) { w.wait(time.Hour) }).inCloud()
	w.config.Archive = t.TempDir()
	check(t, os.CopyFS(w.config.Archive, os.DirFS(frozenAllParts)))

	frozen := w.verified()
	wantEqual(t, []any{frozen[1].SHA256, frozen[1].IfChanged, frozen[1].Summary().ProblemsAccepted},
		[]any{"bf3df7693bfadcc33b22b3a1d69c6048e4df3461bfaa5ee15e5e8c88e8f1fc58", true, true})
	wantSet(t, describe(w.history()), []string{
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

	w.grant("DELETE", "team@example.com", "Help desk", "", "")
	next := w.wantWhole("grant_removed team workspace Help desk on customer>")
	wantEqual(t, userIn(t, next, "u002").State, schema.UserDeleted)
	w.wantLoadedOnce()
}

// opensWhole checks that each stored field comes out of today's reader as it went in.
func opensWhole[T schema.Record](t *testing.T, dir string, snapshots []*archive.Snapshot) {
	table, total := schema.TableOf[T]().Name, 0
	for _, s := range snapshots {
		file, _ := s.TableFile(table)
		compressed := must(os.ReadFile(filepath.Join(dir, s.Folder, file.Name)))(t)
		stored := json.NewDecoder(must(gzip.NewReader(bytes.NewReader(compressed)))(t))
		for _, row := range convert[[]map[string]any](t, rows[T](t, s)) {
			var want map[string]any
			check(t, stored.Decode(&want))
			maps.DeleteFunc(row, func(column string, _ any) bool { _, old := want[column]; return !old })
			wantEqual(t, row, want)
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
	w := company(t).withEveryPart().inCloud()
	s := w.wantWhole()
	var got strings.Builder
	for _, table := range schema.Tables() {
		if file, err := cloud.Storage.GetObject(w.name, "history/"+s.Folder+"/"+table.Name+".csv"); err == nil {
			header, _, _ := bytes.Cut(file.Content, []byte("\r\n"))
			fmt.Fprintf(&got, "%s.csv: %s\n", table.Name, header)
		}
		for _, field := range cloud.BigQuery.Tables(w.config.BigQuery)[table.Name].Schema.Fields {
			fmt.Fprintln(&got, strings.TrimSpace(table.Name+"."+field.Name+" "+field.Type+" "+field.Mode))
		}
	}
	if *update {
		writeFile(t, "testdata/columns.golden", []byte(got.String()))
	}
	wantEqual(t, got.String(), string(must(os.ReadFile("testdata/columns.golden"))(t)))
}
