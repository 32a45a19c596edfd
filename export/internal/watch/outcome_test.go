package watch_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

// inSnapshots is like on, but spares a run's requests until it lists the groups, which a look never does.
func inSnapshots(w *fixture.World, suffix string, f cloudtest.Interceptor) {
	var hasListed atomic.Bool
	w.OnAll(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.URL.Path == fixture.GroupsPath {
			hasListed.Store(true)
		}
		if hasListed.Load() && strings.HasSuffix(r.URL.Path, suffix) {
			f(rw, r, next)
		} else {
			next.ServeHTTP(rw, r)
		}
	})
}

func TestQuietLookIsCheapAndWritesNothing(t *testing.T) {
	t.Parallel()
	w := fixture.Generated(t, sandbox.Options{Groups: 100}).WithSensitive("finance@example.com, prod-access@example.com")
	w.Config.Collect = fixture.Everything
	w.NewHook()
	first := w.WantLook(export.Complete) // there was no snapshot
	w.Add("climbing@example.com", "x@example.com")
	before := fixture.FilesIn(t, w.Config.Archive)
	if quiet := w.WantLook(export.Unchanged); quiet.Calls == 0 || quiet.Calls > 20 || quiet.Snapshot != nil {
		t.Errorf("the look made %d calls, and gave the snapshot %v", quiet.Calls, quiet.Snapshot)
	}
	expect.Equal(t, fixture.FilesIn(t, w.Config.Archive), before)

	// It needs the snapshot's own files only if no list was stored for this policy.
	folder := filepath.Join(w.Config.Archive, first.Folder)
	expect.NoError(t, os.Rename(folder, folder+"-away"))
	w.WantLook(export.Unchanged)
	expect.NoError(t, os.Rename(folder+"-away", folder))
	w.WithSensitive("finance@example.com").WantLook(export.Unchanged)
	expect.Equal(t, fixture.FilesIn(t, w.Config.Archive), before)
	w.WithSensitive(`"climb*"`).WantLook(export.Complete)
}

func TestLookSeesEachKindOfChange(t *testing.T) {
	t.Parallel()
	w := fixture.WatchingFinance(t).WithSensitive("finance@example.com, vault@example.com")
	for _, edit := range [][3]string{
		{"POST", fixture.GroupsPath + "/finance@example.com/members", `{"email":"x@example.com"}`},
		{"PATCH", fixture.GroupsPath + "/finance@example.com/members/x@example.com", `{"role":"OWNER"}`},
		{"DELETE", fixture.GroupsPath + "/finance@example.com/members/x@example.com", ""},
		{"POST", fixture.GroupsPath + "/finance@example.com/members", `{"email":"climbing@example.com"}`},
		{"POST", fixture.GroupsPath + "/climbing@example.com/members", `{"email":"y@partner.example"}`},
		{"DELETE", fixture.GroupsPath + "/climbing@example.com/members/y@partner.example", ""},
		{"PATCH", fixture.SettingsPath + "/accounts-payable@example.com", `{"whoCanJoin":"ANYONE_CAN_JOIN"}`},
		{"DELETE", fixture.GroupsPath + "/climbing@example.com", ""},
		{"POST", fixture.GroupsPath, `{"email":"vault@example.com","name":"Vault"}`},
		{"DELETE", fixture.GroupsPath + "/vault@example.com", ""},
		{"PATCH", fixture.GroupsPath + "/finance@example.com", `{"email":"fin@example.com"}`},
	} {
		w.Do(edit[0], edit[1], edit[2])
		if got := w.Look(); got.Outcome != export.Complete || *got.ChangesRows == 0 || !got.IfChanged {
			t.Fatalf("after %v the look ended %s: %s", edit, got.Outcome, got.Message)
		}
		w.WantLook(export.Unchanged)
	}
}

func TestLookAndMessageCoverHoldersOfSensitiveRoles(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members, archive.Roles).WithSensitive("")
	fixture.WriteFile(t, w.Config.Policy, []byte(`sensitive_roles: ["*"]`))
	h := w.NewHook()
	holder := fixture.Rows[schema.Grant](t, w.Export())[0].GroupEmail
	w.WantLook(export.Unchanged)
	w.Add(holder, "x@example.com")
	w.WantLook(export.Complete)
	expect.Text(t, h.One().Text, "x@example.com gained access to "+holder)
}

func TestMemberWhomEveryListLacksIsNoDifference(t *testing.T) {
	t.Parallel()
	w := fixture.WatchingFinance(t)
	w.On(w.MembersPath("finance@example.com"), fixture.Editing(func(body map[string]any) { body["members"] = body["members"].([]any)[1:] }))
	w.WantLook(export.Unchanged)
	w.Export()
	w.WantLook(export.Unchanged)
}

func TestTroubledGroupPromptsNoStreamOfSnapshots(t *testing.T) {
	t.Parallel()
	w := fixture.WatchingFinance(t)
	path := w.MembersPath("finance@example.com")
	w.On(path, fixture.Failing(403, "forbidden"))
	expect.Text(t, w.WantLook(export.Unknown).Message, "finance@example.com")
	w.On(path, fixture.Editing(func(body map[string]any) { delete(body, "members") }))
	w.WantLook(export.Unchanged) // Google confirms each member by name, and its count adds up
	w.On(path, fixture.Editing(func(body map[string]any) { delete(body["members"].([]any)[0].(map[string]any), "role") }))
	w.WantLook(export.Unchanged)

	// Each look can read the group, and each snapshot cannot.
	w.Add("finance@example.com", "x@example.com")
	for _, want := range []export.Outcome{export.Incomplete, export.Incomplete, export.Incomplete, export.Deferred, export.Deferred} {
		inSnapshots(w, path, fixture.Failing(403, "forbidden"))
		w.WantLook(want)
	}
	w.Heal()
	w.Add("finance@example.com", "y@example.com")
	expect.Equal(t, *w.WantLook(export.Complete).ChangesRows, 2)

	w.OnAll(fixture.Failing(403, "forbidden"))
	w.WantLook(export.Failed)
}

func TestLooksDuringALongSnapshotStartNoOther(t *testing.T) {
	t.Parallel()
	for _, ifChanged := range []bool{false, true} {
		w := fixture.WatchingFinance(t)
		w.Add("finance@example.com", "x@example.com")
		reached, release := make(chan bool, 1), make(chan bool)
		w.On(w.MembersPath("legal@example.com"), fixture.Once(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
			reached <- true
			<-release
			next.ServeHTTP(rw, r)
		}))
		config := w.Config
		config.IfChanged = ifChanged
		var long sync.WaitGroup
		long.Go(func() { _, _ = export.Run(t.Context(), config) })
		<-reached
		outcomes := []export.Outcome{w.Look().Outcome, w.Look().Outcome}
		close(release)
		long.Wait()
		expect.Equal(t, outcomes, []export.Outcome{export.Busy, export.Busy})
		w.WantLook(export.Unchanged)
		expect.Equal(t, len(w.Verified()), 2)
	}
}

func TestLookGoesOnAfterAFailedSnapshot(t *testing.T) {
	t.Parallel()
	w := fixture.WatchingFinance(t)
	w.Add("finance@example.com", "x@example.com")
	w.On(fixture.GroupsPath, fixture.Failing(400, "invalid"))
	w.WantLook(export.Failed)
	w.Heal()
	w.WantLook(export.Complete)
}
