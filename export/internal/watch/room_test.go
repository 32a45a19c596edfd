package watch_test

import (
	"context"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

// fault may answer a request in Google's place, and reports whether it did.
type fault func(http.ResponseWriter, *http.Request) bool

// room is a watched tenant with a chat room. It has vault@, team@ and other@, whose ids are 0vault and so on.
type room struct {
	*fixture.World
	chat *fixture.Hook

	fault atomic.Pointer[fault]
	// inSnapshot is true once the run has listed the groups, which a look never does.
	inSnapshot atomic.Bool
}

func newRoom(t *testing.T, policy string) *room {
	var groups []sandbox.Group
	for _, name := range []string{"vault", "team", "other"} {
		groups = append(groups, sandbox.Group{ID: "0" + name, Email: fixture.Address(name), Name: name})
	}
	r := &room{World: fixture.New(t, groups...).At("03-01 02:00").WithPolicy(policy)}
	r.chat = r.NewHook()
	r.OnAll(r.serveGoogle)
	return r
}

func watchingVault(t *testing.T) *room {
	r := newRoom(t, "sensitive_groups: [vault@example.com]")
	r.daily()
	return r
}

func (r *room) serveGoogle(w http.ResponseWriter, request *http.Request, next http.Handler) {
	if strings.HasSuffix(request.URL.Path, "/v1/groups") {
		r.inSnapshot.Store(true)
	}
	if f := r.fault.Load(); f == nil || *f == nil || !(*f)(w, request) {
		next.ServeHTTP(w, request)
	}
}

func (r *room) spoil(f fault) { r.fault.Store(&f) }

func refusing(part string) fault {
	return func(w http.ResponseWriter, request *http.Request) bool {
		if !strings.Contains(request.URL.Path, part) {
			return false
		}
		http.Error(w, "Forbidden", http.StatusForbidden)
		return true
	}
}

// listing answers each request for a group's members with a list of its own.
func listing(id, members string) fault {
	return func(w http.ResponseWriter, request *http.Request) bool {
		if !strings.HasSuffix(request.URL.Path, id+"/members") {
			return false
		}
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write([]byte(`{"kind":"admin#directory#members","members":[` + members + `]}`))
		return true
	}
}

const ghost = `{"id":"666","email":"ghost@partner.example","role":"MEMBER","type":"USER"}`

func (r *room) wait(d time.Duration) *room {
	r.Wait(d)
	return r
}

// soon lets a minute pass, so that each edit has a time of its own.
func (r *room) soon() *room { return r.wait(time.Minute) }

func (r *room) rename(id, from, to string) {
	r.soon().Do("PATCH", "groups/"+id, `{"email":"`+fixture.Address(to)+`"}`)
	r.soon().Do("DELETE", "groups/"+id+"/aliases/"+fixture.Address(from), "")
}

func (r *room) run(ctx context.Context, ifChanged bool) export.Summary {
	r.inSnapshot.Store(false)
	config := r.Config
	config.IfChanged = ifChanged
	result, err := export.Run(ctx, config)
	return result.Summary(err)
}

func (r *room) daily() export.Summary {
	r.T.Helper()
	summary := r.wait(time.Hour).run(r.T.Context(), false)
	if summary.Snapshot == nil {
		r.T.Fatal(summary.Message)
	}
	return summary
}

// looks runs one look for each outcome, five minutes apart, and returns the last.
func (r *room) looks(outcomes ...export.Outcome) (got export.Summary) {
	r.T.Helper()
	for i, want := range outcomes {
		got = r.wait(5*time.Minute).run(r.T.Context(), true)
		if got.Outcome != want {
			r.T.Fatalf("look %d ended %s (%s); want %s", i+1, got.Outcome, got.Message, want)
		}
	}
	return got
}

// wantTold checks that one message came for each text since the last call, and returns their texts.
func (r *room) wantTold(texts ...string) string {
	r.T.Helper()
	var got []string
	for _, m := range r.chat.Messages() {
		got = append(got, m.Text)
	}
	if len(got) != len(texts) {
		r.T.Fatalf("got %d messages; want %q:\n%s", len(got), texts, strings.Join(got, "\n\n"))
	}
	for i, text := range texts {
		expect.Text(r.T, got[i], text)
	}
	return strings.Join(got, "\n")
}

// doctor stops at the named check, and so before the test message.
func (r *room) doctor(name string) string {
	for c := range export.Doctor(r.T.Context(), r.Config) {
		if c.Name == name {
			return string(c.Status) + " " + c.Detail
		}
	}
	return ""
}
