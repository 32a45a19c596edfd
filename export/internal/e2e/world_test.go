package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

const (
	groupsPath   = "/admin/directory/v1/groups"
	usersPath    = "/admin/directory/v1/users"
	settingsPath = "/groups/v1/groups"
	admin        = "admin@example.com"
)

var everything = []archive.Part{archive.Members, archive.Settings, archive.Domains, archive.Activity}

// world is a tenant, an archive and a clock that moves only when told to.
type world struct {
	t      testing.TB
	tenant *sandbox.Server
	config export.Config
	name   string // of its bucket and its project

	elapsed   atomic.Int64
	intercept atomic.Pointer[cloudtest.Interceptor]
	mu        sync.Mutex
	requests  []string
}

var epoch = time.Date(2026, 3, 2, 2, 0, 0, 0, time.UTC)

func newWorld(t testing.TB, opts sandbox.Options) *world {
	w := &world{t: t, config: export.DefaultConfig()}
	opts.Now = w.now
	w.tenant = sandbox.New(opts)
	server := httptest.NewServer(http.HandlerFunc(w.serve))
	t.Cleanup(server.Close)
	w.config.Archive, w.config.APIEndpoint, w.config.Now, w.config.Rate = t.TempDir(), server.URL, w.now, 1_000_000
	return w
}

func company(t testing.TB, parts ...archive.Part) *world {
	w := newWorld(t, sandbox.Options{})
	w.config.Collect = parts
	return w
}

// inCloud moves the archive to a bucket, and adds a dataset outside the default location.
func (w *world) inCloud() *world {
	w.name = cloud.NewName()
	w.config.Archive, w.config.BigQuery, w.config.BigQueryLocation = "gs://"+w.name+"/history", w.name+".snap", "europe-west1"
	return w
}

func (w *world) now() time.Time       { return epoch.Add(time.Duration(w.elapsed.Load())) }
func (w *world) wait(d time.Duration) { w.elapsed.Add(int64(d)) }

func (w *world) serve(rw http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet {
		w.t.Errorf("the exporter sent %s %s to Workspace", r.Method, r.URL)
	}
	w.mu.Lock()
	w.requests = append(w.requests, r.URL.Path)
	w.mu.Unlock()
	if f := w.intercept.Load(); f != nil && *f != nil {
		(*f)(rw, r, w.tenant)
	} else {
		w.tenant.ServeHTTP(rw, r)
	}
}

// calls counts the requests with that text in their path, since it was last called.
func (w *world) calls(part string) (count int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, path := range w.requests {
		if strings.Contains(path, part) {
			count++
		}
	}
	w.requests = nil
	return count
}

// on passes the Workspace requests whose path ends so through f.
func (w *world) on(suffix string, f cloudtest.Interceptor) {
	w.onAll(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.HasSuffix(r.URL.Path, suffix) {
			f(rw, r, next)
		} else {
			next.ServeHTTP(rw, r)
		}
	})
}

func (w *world) onAll(f cloudtest.Interceptor) { w.intercept.Store(&f) }
func (w *world) heal()                         { w.onAll(nil) }

func failing(status int, reason string) cloudtest.Interceptor {
	return func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		cloudtest.Fail(w, status, reason, reason)
	}
}

func answering(status int, body string) cloudtest.Interceptor {
	return func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		w.Header().Set("Retry-After", "0")
		w.WriteHeader(status)
		_, _ = w.Write([]byte(body))
	}
}

// editing lets the sandbox answer, and then changes the answer.
func editing(edit func(body map[string]any)) cloudtest.Interceptor {
	return func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		recorded := httptest.NewRecorder()
		next.ServeHTTP(recorded, r)
		var body map[string]any
		_ = json.Unmarshal(recorded.Body.Bytes(), &body)
		edit(body)
		w.WriteHeader(recorded.Code)
		_ = json.NewEncoder(w).Encode(body)
	}
}

var withoutToken = editing(func(body map[string]any) { delete(body, "nextPageToken") })

func once(f cloudtest.Interceptor) cloudtest.Interceptor {
	var used atomic.Bool
	return func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if used.Swap(true) {
			next.ServeHTTP(w, r)
		} else {
			f(w, r, next)
		}
	}
}

// do edits the tenant, ten minutes on.
func (w *world) do(actor, method, path, body string) {
	w.t.Helper()
	w.wait(10 * time.Minute)
	check(w.t, w.tenant.Do(actor, method, path, body))
}

func (w *world) add(actor, group, member string) {
	w.t.Helper()
	w.do(actor, "POST", groupsPath+"/"+group+"/members", fmt.Sprintf(`{"email":%q}`, member))
}

func (w *world) remove(actor, group, member string) {
	w.t.Helper()
	w.do(actor, "DELETE", groupsPath+"/"+group+"/members/"+member, "")
}

// run exports, an hour on.
func (w *world) run(ctx context.Context) (export.Result, error) {
	w.wait(time.Hour)
	return export.Run(ctx, w.config)
}

func (w *world) export() *archive.Snapshot {
	w.t.Helper()
	result := must(w.run(w.t.Context()))(w.t)
	return must(w.archive().Snapshot(w.t.Context(), result.Snapshot.Snapshot))(w.t)
}

func (w *world) archive() *archive.Archive {
	a := must(archive.Open(w.t.Context(), w.config.Archive))(w.t)
	w.t.Cleanup(func() { _ = a.Close() })
	return a
}

// wantWhole exports, and checks that the snapshot is complete and has exactly these changes.
func (w *world) wantWhole(changes ...string) *archive.Snapshot {
	w.t.Helper()
	s := w.export()
	if !s.Complete() {
		w.t.Errorf("snapshot %d is incomplete: %q", s.Number, s.ProblemSummary())
	}
	wantSet(w.t, describe(rows[schema.Change](w.t, s)), changes)
	return s
}

// wantProblem exports, and checks that the snapshot has one cause of problems and exactly these changes.
func (w *world) wantProblem(problem string, changes ...string) *archive.Snapshot {
	w.t.Helper()
	s := w.export()
	if summary := s.ProblemSummary(); len(summary) != 1 || !strings.Contains(summary[0], problem) {
		w.t.Errorf("problems are %q; want one with %q", summary, problem)
	}
	wantSet(w.t, describe(rows[schema.Change](w.t, s)), changes)
	return s
}

// verified checks the archive, and returns its snapshots.
func (w *world) verified() []*archive.Snapshot {
	w.t.Helper()
	v := must(w.archive().Verify(w.t.Context()))(w.t)
	for _, damage := range v.Damage {
		w.t.Error(damage)
	}
	return v.Snapshots
}

// history returns every change, with its actor as known now.
func (w *world) history() (changes []schema.Change) {
	w.t.Helper()
	for change, err := range archive.Changes(w.t.Context(), w.verified(), nil) {
		check(w.t, err)
		changes = append(changes, change)
	}
	return changes
}

func rows[T schema.Record](t testing.TB, s *archive.Snapshot) []T {
	t.Helper()
	return must(archive.ReadAll[T](t.Context(), s))(t)
}

func groupIn(t testing.TB, s *archive.Snapshot, email string) schema.Group {
	t.Helper()
	groups := rows[schema.Group](t, s)
	i := slices.IndexFunc(groups, func(g schema.Group) bool { return g.Email == email })
	if i < 0 {
		t.Fatalf("snapshot %d has no group %s", s.Number, email)
	}
	return groups[i]
}

func membersIn(t testing.TB, s *archive.Snapshot, group string) []schema.Member {
	t.Helper()
	return slices.DeleteFunc(rows[schema.Member](t, s), func(m schema.Member) bool { return m.GroupEmail != group })
}

// describe writes changes in short, without the tenant's domain.
func describe(changes []schema.Change) (lines []string) {
	for _, c := range changes {
		line := fmt.Sprint(c.Kind, " ", c.GroupEmail, " ", c.MemberEmail)
		if c.Field != "" {
			line += " " + c.Field + " " + c.OldValue + ">" + c.NewValue
		}
		if c.Actor != "" {
			line += " by " + c.Actor
		}
		lines = append(lines, strings.ReplaceAll(strings.Join(strings.Fields(line), " "), "@example.com", ""))
	}
	return lines
}

func wantSet(t testing.TB, got, want []string) {
	t.Helper()
	wantEqual(t, slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)))
}

func wantEqual[T any](t testing.TB, got, want T, opts ...cmp.Option) {
	t.Helper()
	if diff := cmp.Diff(want, got, append(opts, cmpopts.EquateEmpty())...); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func user(id, email string) sandbox.Member {
	return sandbox.Member{ID: id, Email: email, Role: "MEMBER", Type: "USER", Status: "ACTIVE"}
}

func users(count int) (members []sandbox.Member) {
	for i := range count {
		members = append(members, user(fmt.Sprint(1000+i), fmt.Sprintf("u%03d@example.com", i)))
	}
	return members
}

// withTeam makes team@ the tenant's only group.
func (w *world) withTeam(members ...sandbox.Member) *world {
	w.tenant.Replace([]sandbox.Group{{ID: "0team", Email: "team@example.com", Name: "Team", Members: members}})
	return w
}

// wantLoadedOnce checks that BigQuery has each row of the archive exactly once.
func (w *world) wantLoadedOnce() {
	w.t.Helper()
	snapshots := w.verified()
	sameRows[schema.Group](w, snapshots)
	sameRows[schema.Member](w, snapshots)
	sameRows[schema.Setting](w, snapshots)
	sameRows[schema.Domain](w, snapshots)
	sameRows[schema.Change](w, snapshots)
	sameRows[schema.Finding](w, snapshots)
	sameRows[schema.Event](w, snapshots)
	sameRows[schema.Attribution](w, snapshots)
	sameRows[schema.User](w, snapshots)
	sameRows[schema.Grant](w, snapshots)
	var summaries []schema.Snapshot
	for _, s := range snapshots {
		summaries = append(summaries, s.Summary())
	}
	wantSet(w.t, asJSON(w.t, inBigQuery[schema.Snapshot](w)), asJSON(w.t, summaries))
	current := cloud.BigQuery.Tables(w.config.BigQuery)["current_groups"]
	if current.View == nil || !strings.HasSuffix(current.View.Query, fmt.Sprint("snapshot = ", len(snapshots))) {
		w.t.Errorf("current_groups is %+v; want it at snapshot %d", current.View, len(snapshots))
	}
}

func sameRows[T schema.Record](w *world, snapshots []*archive.Snapshot) {
	w.t.Helper()
	var stored []T
	for _, s := range snapshots {
		stored = append(stored, rows[T](w.t, s)...)
	}
	wantSet(w.t, asJSON(w.t, inBigQuery[T](w)), asJSON(w.t, stored))
}

func inBigQuery[T schema.Record](w *world) []T {
	return convert[[]T](w.t, cloud.BigQuery.Tables(w.config.BigQuery)[schema.TableOf[T]().Name].Rows)
}

func convert[T any](t testing.TB, from any) (to T) {
	t.Helper()
	check(t, json.Unmarshal(must(json.Marshal(from))(t), &to))
	return to
}

func asJSON[T any](t testing.TB, rows []T) (lines []string) {
	for _, row := range rows {
		lines = append(lines, string(must(json.Marshal(row))(t)))
	}
	return lines
}
