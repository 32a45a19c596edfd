package capture_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

func TestSettingsAreKeptAsSent(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Settings)
	with := func(name, settings string) {
		w.Tenant.Replace([]sandbox.Group{{ID: "01", Email: "a/b@example.com", Name: name, Settings: fixture.Convert[map[string]json.RawMessage](t, json.RawMessage(settings))}})
	}
	with("A", `{"whoCanTeleport":"NOBODY","maxMessageBytes":26214400,"future":{"b":1,"a":[true]},"customReplyTo":""}`)
	got := map[string]string{}
	for _, s := range fixture.Rows[schema.Setting](t, w.WantWhole()) {
		got[s.Setting] = fmt.Sprint(s.Value, " ", s.IsJSON)
	}
	expect.Equal(t, got, map[string]string{
		"whoCanTeleport": "NOBODY false", "maxMessageBytes": "26214400 true", "future": `{"a":[true],"b":1} true`, "customReplyTo": " false",
		"kind": "groupsSettings#groups false", "email": "a/b@example.com false", "name": "A false", "description": " false",
	})
	with("B", `{"whoCanTeleport":"ANYONE","maxMessageBytes":26214400,"future":{"a":[true],"b":1},"newer":"x"}`)
	w.WantWhole("group_changed a/b name A>B", "setting_changed a/b whoCanTeleport NOBODY>ANYONE", "setting_changed a/b newer >x")
}

func TestReservedGroupsHaveNoSettings(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Settings)
	w.Tenant.Replace([]sandbox.Group{{ID: "01", Email: "abuse@example.com"}, {ID: "02", Email: "postmaster@example.com"}})
	w.On("/abuse@example.com", fixture.Failing(400, "invalid"))
	for _, g := range fixture.Rows[schema.Group](t, w.WantWhole()) {
		expect.Equal(t, g.SettingsState, schema.StateNone)
	}
	expect.Equal(t, w.Calls(fixture.SettingsPath), 2)
}

func TestUnreadableSettingsAreCarriedForward(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Settings).WithTeam()
	first := w.WantWhole()
	w.On("/team@example.com", fixture.Answering(404, "<html>Not Found</html>"))
	w.Do("PATCH", fixture.SettingsPath+"/team@example.com", `{"isArchived":"true"}`)
	s := w.WantProblem("settings of team@example.com")
	g := fixture.GroupIn(t, s, "team@example.com")
	expect.Equal(t, []any{g.SettingsState, *g.SettingsReadAt, len(fixture.Rows[schema.Setting](t, s))}, []any{schema.StateCarried, first.StartedAt, len(fixture.Rows[schema.Setting](t, first))})
	w.Heal()
	w.WantWhole("setting_changed team isArchived false>true")
}

func TestDailyQuotaGivesEveryGroupItsTurn(t *testing.T) {
	t.Parallel()
	w := fixture.Generated(t, sandbox.Options{Groups: 1000, Members: 1000})
	w.Config.Collect = []archive.Part{archive.Settings}
	first := w.WantWhole()
	var s *archive.Snapshot
	for range 3 {
		var left atomic.Int64
		left.Store(450)
		w.On("@example.com", func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
			if left.Add(-1) < 0 {
				cloudtest.Fail(rw, 403, "dailyLimitExceeded", "Daily Limit Exceeded")
			} else {
				next.ServeHTTP(rw, r)
			}
		})
		s = w.WantProblem("daily quota")
		expect.Equal(t, len(fixture.Rows[schema.Setting](t, s)), len(fixture.Rows[schema.Setting](t, first)))
	}
	for _, g := range fixture.Rows[schema.Group](t, s) {
		if !g.SettingsReadAt.After(first.StartedAt) {
			t.Errorf("%s was not read in three days of 450 calls", g.Email)
		}
	}
}

func TestASettingThatGoogleRenamesIsNoChange(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Settings)
	with := func(key string) *fixture.World {
		var groups []sandbox.Group
		for i := range 20 {
			groups = append(groups, sandbox.Group{ID: fmt.Sprint("0", i), Email: fmt.Sprintf("g%d@example.com", i),
				Settings: map[string]json.RawMessage{"whoCanJoin": []byte(`"INVITED_CAN_JOIN"`), key: []byte(`"OWNERS_ONLY"`)}})
		}
		w.Tenant.Replace(groups)
		return w
	}
	with("whoCanInvite").WantWhole()
	with("whoCanModerateMembers").WantWhole()
	w.Do("PATCH", fixture.SettingsPath+"/g3@example.com", `{"whoCanModerateMembers":"NONE","newer":"x"}`)
	w.WantWhole("setting_changed g3 whoCanModerateMembers OWNERS_ONLY>NONE", "setting_changed g3 newer >x")
}
