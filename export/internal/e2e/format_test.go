package e2e

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

var update = flag.Bool("update", false, "rewrite testdata/columns.golden, and write a missing frozen archive")

const frozenFormat1 = "testdata/format1"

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
	opensWhole[schema.Group](t, frozen)
	opensWhole[schema.Member](t, frozen)
	opensWhole[schema.Setting](t, frozen)
	opensWhole[schema.Domain](t, frozen)
	opensWhole[schema.Change](t, frozen)
	opensWhole[schema.Finding](t, frozen)
	opensWhole[schema.Event](t, frozen)
	opensWhole[schema.Attribution](t, frozen)

	w.remove(ben, "team@example.com", "guest@partner.example")
	w.wait(time.Hour)
	next := w.wantWhole("member_removed team guest@partner.example by ben")
	wantEqual(t, []int{next.Number, len(rows[schema.Event](t, next))}, []int{4, 2})
	w.wantLoadedOnce()
}

// opensWhole checks that each stored field comes out of today's reader as it went in.
func opensWhole[T schema.Record](t *testing.T, snapshots []*archive.Snapshot) {
	table, total := schema.TableOf[T]().Name, 0
	for _, s := range snapshots {
		file, _ := s.TableFile(table)
		compressed := must(os.ReadFile(filepath.Join(frozenFormat1, s.Folder, file.Name)))(t)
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
	w := company(t, everything...).inCloud()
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
