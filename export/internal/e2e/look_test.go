package e2e

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap"
	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

// withSensitive gives the world a policy. In the company, finance@ contains accounts-payable@.
func (w *world) withSensitive(groups string) *world {
	w.config.Policy = filepath.Join(w.t.TempDir(), "policy.yaml")
	writeFile(w.t, w.config.Policy, []byte("sensitive_groups: ["+groups+"]"))
	return w
}

func watching(t *testing.T) *world {
	w := company(t, everything...).withSensitive("finance@example.com")
	w.export()
	return w
}

// look runs export --if-changed, five minutes on.
func (w *world) look() export.Summary {
	w.wait(5 * time.Minute)
	config := w.config
	config.IfChanged = true
	result, err := export.Run(w.t.Context(), config)
	return result.Summary(err)
}

func (w *world) wantLook(want export.Outcome) export.Summary {
	w.t.Helper()
	got := w.look()
	if got.Outcome != want {
		w.t.Fatalf("the look ended %s (%s); want %s", got.Outcome, got.Message, want)
	}
	return got
}

func (w *world) membersPath(group string) string {
	return groupIn(w.t, w.verified()[0], group).GroupID + "/members"
}

// inSnapshots is like on, but spares a run's requests until it lists the groups, which a look never does.
func (w *world) inSnapshots(suffix string, f cloudtest.Interceptor) {
	var hasListed atomic.Bool
	w.onAll(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.URL.Path == groupsPath {
			hasListed.Store(true)
		}
		if hasListed.Load() && strings.HasSuffix(r.URL.Path, suffix) {
			f(rw, r, next)
		} else {
			next.ServeHTTP(rw, r)
		}
	})
}

func filesIn(t testing.TB, dir string) (names []string) {
	check(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, _ fs.DirEntry, err error) error {
		names = append(names, name)
		return err
	}))
	return names
}

func TestQuietLookIsCheapAndWritesNothing(t *testing.T) {
	t.Parallel()
	w := newWorld(t, sandbox.Options{Groups: 100}).withSensitive("finance@example.com, prod-access@example.com")
	w.config.Collect = everything
	newHook(w)
	first := w.wantLook(export.Complete) // there was no snapshot
	w.add(admin, "climbing@example.com", "x@example.com")
	before := filesIn(t, w.config.Archive)
	if quiet := w.wantLook(export.Unchanged); quiet.Calls == 0 || quiet.Calls > 20 || quiet.Snapshot != nil {
		t.Errorf("the look made %d calls, and gave the snapshot %v", quiet.Calls, quiet.Snapshot)
	}
	wantEqual(t, filesIn(t, w.config.Archive), before)

	// It needs the snapshot's own files only if no list was stored for this policy.
	folder := filepath.Join(w.config.Archive, first.Folder)
	check(t, os.Rename(folder, folder+"-away"))
	w.wantLook(export.Unchanged)
	check(t, os.Rename(folder+"-away", folder))
	w.withSensitive("finance@example.com").wantLook(export.Unchanged)
	wantEqual(t, filesIn(t, w.config.Archive), before)
	w.withSensitive(`"climb*"`).wantLook(export.Complete)
}

func TestLookSeesEachKindOfChange(t *testing.T) {
	t.Parallel()
	w := watching(t).withSensitive("finance@example.com, vault@example.com")
	for _, edit := range [][3]string{
		{"POST", groupsPath + "/finance@example.com/members", `{"email":"x@example.com"}`},
		{"PATCH", groupsPath + "/finance@example.com/members/x@example.com", `{"role":"OWNER"}`},
		{"DELETE", groupsPath + "/finance@example.com/members/x@example.com", ""},
		{"POST", groupsPath + "/finance@example.com/members", `{"email":"climbing@example.com"}`},
		{"POST", groupsPath + "/climbing@example.com/members", `{"email":"y@partner.example"}`},
		{"DELETE", groupsPath + "/climbing@example.com/members/y@partner.example", ""},
		{"PATCH", settingsPath + "/accounts-payable@example.com", `{"whoCanJoin":"ANYONE_CAN_JOIN"}`},
		{"DELETE", groupsPath + "/climbing@example.com", ""},
		{"POST", groupsPath, `{"email":"vault@example.com","name":"Vault"}`},
		{"DELETE", groupsPath + "/vault@example.com", ""},
		{"PATCH", groupsPath + "/finance@example.com", `{"email":"fin@example.com"}`},
	} {
		w.do(admin, edit[0], edit[1], edit[2])
		if got := w.look(); got.Outcome != export.Complete || *got.ChangesRows == 0 || !got.IfChanged {
			t.Fatalf("after %v the look ended %s: %s", edit, got.Outcome, got.Message)
		}
		w.wantLook(export.Unchanged)
	}
}

func TestLookAndMessageCoverHoldersOfSensitiveRoles(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members, archive.Roles).withSensitive("")
	writeFile(t, w.config.Policy, []byte(`sensitive_roles: ["*"]`))
	h := newHook(w)
	holder := rows[schema.Grant](t, w.export())[0].GroupEmail
	w.wantLook(export.Unchanged)
	w.add(admin, holder, "x@example.com")
	w.wantLook(export.Complete)
	wantText(t, h.one().Text, "x@example.com gained access to "+holder)
}

func TestMemberWhomEveryListLacksIsNoDifference(t *testing.T) {
	t.Parallel()
	w := watching(t)
	w.on(w.membersPath("finance@example.com"), editing(func(body map[string]any) { body["members"] = body["members"].([]any)[1:] }))
	w.wantLook(export.Unchanged)
	w.export()
	w.wantLook(export.Unchanged)
}

func TestLookNeedsSensitiveGroups(t *testing.T) {
	t.Parallel()
	w := company(t)
	out, err := command(t, "export", "--if-changed", "--archive", w.config.Archive, "--api-endpoint", w.config.APIEndpoint).CombinedOutput()
	wantError(t, err, "exit status 2")
	wantText(t, string(out), "sensitive_groups")

	w.withSensitive("finance@example.com").export()
	out = must(command(t, "export", "--if-changed", "--json", "--policy", w.config.Policy, "--collect", "none",
		"--archive", w.config.Archive, "--api-endpoint", w.config.APIEndpoint).Output())(t)
	wantText(t, string(out), `"unchanged"`)
	w.add(admin, "finance@example.com", "x@example.com")
	w.wantLook(export.Complete) // by the count alone
}

func TestTroubledGroupPromptsNoStreamOfSnapshots(t *testing.T) {
	t.Parallel()
	w := watching(t)
	path := w.membersPath("finance@example.com")
	w.on(path, failing(403, "forbidden"))
	wantText(t, w.wantLook(export.Unknown).Message, "finance@example.com")
	w.on(path, editing(func(body map[string]any) { delete(body, "members") }))
	w.wantLook(export.Unchanged) // Google confirms each member by name, and its count adds up
	w.on(path, editing(func(body map[string]any) { delete(body["members"].([]any)[0].(map[string]any), "role") }))
	w.wantLook(export.Unchanged)

	// Each look can read the group, and each snapshot cannot.
	w.add(admin, "finance@example.com", "x@example.com")
	for _, want := range []export.Outcome{export.Incomplete, export.Incomplete, export.Incomplete, export.Deferred, export.Deferred} {
		w.inSnapshots(path, failing(403, "forbidden"))
		w.wantLook(want)
	}
	w.heal()
	w.add(admin, "finance@example.com", "y@example.com")
	wantEqual(t, *w.wantLook(export.Complete).ChangesRows, 2)

	w.onAll(failing(403, "forbidden"))
	w.wantLook(export.Failed)
}

func TestLooksDuringALongSnapshotStartNoOther(t *testing.T) {
	t.Parallel()
	for _, ifChanged := range []bool{false, true} {
		w := watching(t)
		w.add(admin, "finance@example.com", "x@example.com")
		reached, release := make(chan bool, 1), make(chan bool)
		w.on(w.membersPath("legal@example.com"), once(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
			reached <- true
			<-release
			next.ServeHTTP(rw, r)
		}))
		config := w.config
		config.IfChanged = ifChanged
		var long sync.WaitGroup
		long.Go(func() { _, _ = export.Run(t.Context(), config) })
		<-reached
		outcomes := []export.Outcome{w.look().Outcome, w.look().Outcome}
		close(release)
		long.Wait()
		wantEqual(t, outcomes, []export.Outcome{export.Busy, export.Busy})
		w.wantLook(export.Unchanged)
		wantEqual(t, len(w.verified()), 2)
	}
}

func TestLookGoesOnAfterAFailedSnapshot(t *testing.T) {
	t.Parallel()
	w := watching(t)
	w.add(admin, "finance@example.com", "x@example.com")
	w.on(groupsPath, failing(400, "invalid"))
	w.wantLook(export.Failed)
	w.heal()
	w.wantLook(export.Complete)
}

func TestFunctionLooksWithoutUsingUpTheSlot(t *testing.T) {
	w := company(t, archive.Members).withSensitive("finance@example.com")
	url, slot := serveFunction(t, w.config), time.Now()
	for _, want := range []string{`"outcome":"complete"`, `"outcome":"unchanged"`} {
		response, request := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "/?if_changed=1", strings.NewReader(""))
		request.Header.Set("X-CloudScheduler-ScheduleTime", slot.Format(time.RFC3339Nano))
		groupsnap.Export(response, request)
		wantEqual(t, response.Code, 200)
		wantText(t, response.Body.String(), want)
	}
	wantAnswer(t, callFunction(t, url, slot), 200, export.Complete, 2)
}

func TestLooksMakeNoGapsAndHideNone(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).withSensitive("finance@example.com").inCloud()
	for _, day := range []int{0, 1, 2, 4} {
		w.elapsed.Store(int64(day) * int64(24*time.Hour))
		w.export()
		for _, edit := range []func(actor, group, member string){w.add, w.remove} {
			edit(admin, "finance@example.com", "x@example.com")
			w.wantLook(export.Complete)
		}
	}
	wantEqual(t, runSQL(w, []string{"SELECT snapshot FROM `" + w.config.BigQuery + ".run_health` WHERE after_gap"}), [][]sqlRow{{{"snapshot": 10.0}}})
}
