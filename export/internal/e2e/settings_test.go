package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

func TestSettingsAreKeptAsSent(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Settings)
	with := func(name, settings string) {
		w.tenant.Replace([]sandbox.Group{{ID: "01", Email: "a/b@example.com", Name: name, Settings: convert[map[string]json.RawMessage](t, json.RawMessage(settings))}})
	}
	with("A", `{"whoCanTeleport":"NOBODY","maxMessageBytes":26214400,"future":{"b":1,"a":[true]},"customReplyTo":""}`)
	got := map[string]string{}
	for _, s := range rows[schema.Setting](t, w.wantWhole()) {
		got[s.Setting] = fmt.Sprint(s.Value, " ", s.IsJSON)
	}
	wantEqual(t, got, map[string]string{
		"whoCanTeleport": "NOBODY false", "maxMessageBytes": "26214400 true", "future": `{"a":[true],"b":1} true`, "customReplyTo": " false",
		"kind": "groupsSettings#groups false", "email": "a/b@example.com false", "name": "A false", "description": " false",
	})
	with("B", `{"whoCanTeleport":"ANYONE","maxMessageBytes":26214400,"future":{"a":[true],"b":1},"newer":"x"}`)
	w.wantWhole("group_changed a/b name A>B", "setting_changed a/b whoCanTeleport NOBODY>ANYONE", "setting_changed a/b newer >x")
}

func TestASlashThatNeedsEncodingTwice(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Settings)
	w.tenant.Replace([]sandbox.Group{{ID: "01", Email: "a/b@example.com"}})
	w.on("@example.com", func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if !strings.Contains(r.URL.Path, "%2F") {
			answering(404, "<html>Not Found</html>")(rw, r, next)
			return
		}
		next.ServeHTTP(rw, httptest.NewRequest(http.MethodGet, r.URL.Path+"?alt=json", nil))
	})
	wantEqual(t, groupIn(t, w.wantWhole(), "a/b@example.com").SettingsState, schema.StateRead)
}

func TestReservedGroupsHaveNoSettings(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Settings)
	w.tenant.Replace([]sandbox.Group{{ID: "01", Email: "abuse@example.com"}, {ID: "02", Email: "postmaster@example.com"}})
	w.on("/abuse@example.com", failing(400, "invalid"))
	for _, g := range rows[schema.Group](t, w.wantWhole()) {
		wantEqual(t, g.SettingsState, schema.StateNone)
	}
	wantEqual(t, w.calls(settingsPath), 2)
}

func TestUnreadableSettingsAreCarriedForward(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Settings).withTeam()
	first := w.wantWhole()
	w.on("/team@example.com", answering(404, "<html>Not Found</html>"))
	w.do(admin, "PATCH", settingsPath+"/team@example.com", `{"isArchived":"true"}`)
	s := w.wantProblem("settings of team@example.com")
	g := groupIn(t, s, "team@example.com")
	wantEqual(t, []any{g.SettingsState, *g.SettingsReadAt, len(rows[schema.Setting](t, s))}, []any{schema.StateCarried, first.StartedAt, len(rows[schema.Setting](t, first))})
	w.heal()
	w.wantWhole("setting_changed team isArchived false>true")
}

func TestDailyQuotaGivesEveryGroupItsTurn(t *testing.T) {
	t.Parallel()
	w := newWorld(t, sandbox.Options{Groups: 1000, Members: 1000})
	w.config.Collect = []archive.Part{archive.Settings}
	first := w.wantWhole()
	var s *archive.Snapshot
	for range 3 {
		var left atomic.Int64
		left.Store(450)
		w.on("@example.com", func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
			if left.Add(-1) < 0 {
				cloudtest.Fail(rw, 403, "dailyLimitExceeded", "Daily Limit Exceeded")
			} else {
				next.ServeHTTP(rw, r)
			}
		})
		s = w.wantProblem("daily quota")
		wantEqual(t, len(rows[schema.Setting](t, s)), len(rows[schema.Setting](t, first)))
	}
	for _, g := range rows[schema.Group](t, s) {
		if !g.SettingsReadAt.After(first.StartedAt) {
			t.Errorf("%s was not read in three days of 450 calls", g.Email)
		}
	}
}
