package watch_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/internal/notify"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

func TestAMessageIsCutAtTheCapAndCountsTheRest(t *testing.T) {
	type posted struct {
		notify.Message
		Text string `json:"text"`
	}
	posts := make(chan posted, 10)
	webhook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var m posted
		if err := json.NewDecoder(r.Body).Decode(&m); err != nil {
			t.Error(err)
		}
		posts <- m
	}))
	defer webhook.Close()
	w := fixture.New(t, sandbox.Group{ID: "01", Email: "vault@example.com"},
		sandbox.Group{ID: "02", Email: "crew@example.com"}, sandbox.Group{ID: "03", Email: "chess@example.com"})
	w.Config.Notify = webhook.URL
	w.Config.Policy = filepath.Join(t.TempDir(), "policy.yaml")
	if err := os.WriteFile(w.Config.Policy, []byte("sensitive_groups: [vault@example.com]"), 0o600); err != nil {
		t.Fatal(err)
	}
	const changes, findings, people = notify.MaxItems + 2, notify.MaxItems + 3, notify.MaxItems + 4
	for i := range people {
		w.Add("crew", fmt.Sprint("c", i))
	}
	w.At("03-01 02:00").Export()
	w.At("03-01 09:00").Add("vault", "crew")
	for i := range changes - 1 {
		w.Add("vault", fmt.Sprint("v", i))
	}
	// An owner from outside is a high finding.
	for i := range findings {
		w.Do("POST", "groups/chess@example.com/members", fmt.Sprintf(`{"email":"o%d@partner.example","role":"OWNER"}`, i))
	}
	w.At("03-02 02:00").Export()
	if len(posts) != 1 {
		t.Fatalf("got %d messages; want 1", len(posts))
	}
	m := <-posts

	type list struct{ Held, Count int }
	got := map[string]list{"changes": {len(m.Changes), m.ChangeCount}, "findings": {len(m.Findings), m.FindingCount}}
	for _, change := range m.Changes {
		if change.MemberID == "02" {
			got["people"] = list{len(change.People), change.PeopleCount}
		}
	}
	want := map[string]list{
		"changes":  {notify.MaxItems, changes},
		"findings": {notify.MaxItems, findings},
		"people":   {notify.MaxItems, people},
	}
	if d := cmp.Diff(want, got); d != "" {
		t.Errorf("(-want +got):\n%s", d)
	}
	for _, rest := range []string{
		"and 2 more. See them all with: groupsnap changes --at 2",
		"and 3 more. See them all with: groupsnap findings --at 2",
	} {
		if !strings.Contains(m.Text, rest) {
			t.Errorf("the text lacks %q:\n%s", rest, m.Text)
		}
	}
}
