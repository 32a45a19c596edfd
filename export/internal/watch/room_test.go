package watch_test

import (
	"bytes"
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/internal/notify"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

type posted struct {
	notify.Message
	Text string `json:"text"`
}

// fault may answer a request in Google's place, and reports whether it did.
type fault func(http.ResponseWriter, *http.Request) bool

// room is a watched tenant with a chat room. It has vault@, team@ and other@, whose ids are 0vault and so on.
type room struct {
	*fixture.World
	t   *testing.T
	now time.Time
	log bytes.Buffer

	fault  atomic.Pointer[fault]
	isDown atomic.Bool
	// inSnapshot is true once the run has listed the groups, which a look never does.
	inSnapshot atomic.Bool

	mu    sync.Mutex
	posts []posted
}

func newRoom(t *testing.T, policy string) *room {
	var groups []sandbox.Group
	for _, name := range []string{"vault", "team", "other"} {
		groups = append(groups, sandbox.Group{ID: "0" + name, Email: fixture.Address(name), Name: name})
	}
	r := &room{World: fixture.New(t, groups...), t: t, now: time.Date(2026, 3, 1, 2, 0, 0, 0, time.UTC)}
	google := httptest.NewServer(http.HandlerFunc(r.serveGoogle))
	t.Cleanup(google.Close)
	chat := httptest.NewServer(http.HandlerFunc(r.serveChat))
	t.Cleanup(chat.Close)
	r.Config.APIEndpoint = google.URL
	r.Config.Notify = chat.URL
	r.Config.Logger = slog.New(slog.NewJSONHandler(&r.log, nil))
	r.Config.Policy = filepath.Join(t.TempDir(), "policy.yaml")
	r.setPolicy(policy)
	r.wait(0)
	return r
}

func watchingVault(t *testing.T) *room {
	r := newRoom(t, "sensitive_groups: [vault@example.com]")
	r.daily()
	return r
}

func (r *room) setPolicy(policy string) { check(os.WriteFile(r.Config.Policy, []byte(policy), 0o600)) }

func (r *room) serveGoogle(w http.ResponseWriter, request *http.Request) {
	if strings.HasSuffix(request.URL.Path, "/v1/groups") {
		r.inSnapshot.Store(true)
	}
	if f := r.fault.Load(); f == nil || *f == nil || !(*f)(w, request) {
		r.Tenant.ServeHTTP(w, request)
	}
}

func (r *room) serveChat(w http.ResponseWriter, request *http.Request) {
	if r.isDown.Load() {
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	var m posted
	check(json.NewDecoder(request.Body).Decode(&m))
	r.mu.Lock()
	defer r.mu.Unlock()
	r.posts = append(r.posts, m)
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
	r.now = r.now.Add(d)
	r.At(r.now.Format("01-02 15:04"))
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
	r.t.Helper()
	summary := r.wait(time.Hour).run(r.t.Context(), false)
	if summary.Snapshot == nil {
		r.t.Fatal(summary.Message)
	}
	return summary
}

// looks runs one look for each outcome, five minutes apart, and returns the last.
func (r *room) looks(outcomes ...export.Outcome) (got export.Summary) {
	r.t.Helper()
	for i, want := range outcomes {
		got = r.wait(5*time.Minute).run(r.t.Context(), true)
		if got.Outcome != want {
			r.t.Fatalf("look %d ended %s (%s); want %s", i+1, got.Outcome, got.Message, want)
		}
	}
	return got
}

func (r *room) take() []posted {
	r.mu.Lock()
	defer r.mu.Unlock()
	posts := r.posts
	r.posts = nil
	return posts
}

// wantTold checks that one message came for each text since the last call, and returns their texts.
func (r *room) wantTold(texts ...string) string {
	r.t.Helper()
	var got []string
	for _, m := range r.take() {
		got = append(got, m.Text)
	}
	if len(got) != len(texts) {
		r.t.Fatalf("got %d messages; want %q:\n%s", len(got), texts, strings.Join(got, "\n\n"))
	}
	for i, text := range texts {
		wantText(r.t, got[i], text)
	}
	return strings.Join(got, "\n")
}

func (r *room) doctor(name string) string {
	for c := range export.Doctor(r.t.Context(), r.Config) {
		if c.Name == name {
			return string(c.Status) + " " + c.Detail
		}
	}
	return ""
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}
