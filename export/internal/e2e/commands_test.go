package e2e

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/internal/layout"
)

func TestCommandsShareTheCacheAndReadEachFileOnce(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members, archive.Activity).WithTeam(fixture.Users(2)...).InBucket()
	w.Export()
	for _, person := range []string{"a", "b", "c", "d"} {
		w.Add("team", person)
		w.Export()
	}
	dir := filepath.Join(t.TempDir(), "cache")
	run := func(args string) string {
		out, err := command(t, append(strings.Fields(args), "--archive", w.Config.Archive)...).CombinedOutput()
		if err != nil {
			t.Errorf("%s: %v: %s", args, err, out)
		}
		return string(out)
	}
	question := "changes --from 1 --member c@example.com --cache-dir "
	var want string
	for _, args := range []string{"report --from 1 --out " + t.TempDir() + "/r.html --cache-dir ", question} {
		names := w.Downloads(func() { want = run(args + dir + " --no-cache") })
		slices.Sort(names)
		expect.Equal(t, names, slices.Compact(slices.Clone(names)))
	}
	expect.Text(t, want, "member_added")
	run("verify --cache-dir " + dir)
	if _, err := os.Stat(dir); err == nil {
		t.Error("--no-cache or verify made a cache")
	}
	var together sync.WaitGroup
	for range 3 {
		together.Go(func() { expect.Equal(t, run(question+dir), want) })
	}
	together.Wait()
	expect.Equal(t, w.Downloads(func() { expect.Equal(t, run(question+dir), want) }), []string{layout.Manifest(5)})
	noFolder := filepath.Join(t.TempDir(), "file") // so no cache can be made there
	fixture.WriteFile(t, noFolder, nil)
	expect.Equal(t, run(question+noFolder), want)
}

func TestDoctorsJSONNamesNobody(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t)
	w.OnAll(fixture.Refusing(403, "O'Neil@Acme.example may not read C0secret or ben%40acme.example."))
	out, _ := command(t, "doctor", "--json", "--api-endpoint", w.Config.APIEndpoint, "--customer", "C0secret",
		"--archive", "gs://acme-groups/history", "--policy", "/home/acme/policy.yaml").Output()
	expect.Text(t, string(out), `"status":"fail"`, "[address] may not read [hidden] or [address].", "Groups Reader")
	if text := strings.ToLower(string(out)); strings.Contains(text, "acme") || strings.Contains(text, "secret") {
		t.Errorf("%s names the tenant", out)
	}
}

func TestDoctorsJSONHidesThePolicysLines(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t).WithSensitive(`"acme-*"`)
	out, _ := command(t, "doctor", "--json", "--api-endpoint", w.Config.APIEndpoint, "--archive", w.Config.Archive,
		"--policy", w.Config.Policy).Output()
	expect.Text(t, string(out), "line 1, sensitive_groups: [hidden] matches no group")
}

func TestLookNeedsSensitiveGroups(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t)
	out, err := command(t, "export", "--if-changed", "--archive", w.Config.Archive, "--api-endpoint", w.Config.APIEndpoint).CombinedOutput()
	expect.Error(t, err, "exit status 2")
	expect.Text(t, string(out), "sensitive_groups")

	w.WithSensitive("finance@example.com").Export()
	out = expect.Must(command(t, "export", "--if-changed", "--json", "--policy", w.Config.Policy, "--collect", "none",
		"--archive", w.Config.Archive, "--api-endpoint", w.Config.APIEndpoint).Output())(t)
	expect.Text(t, string(out), `"unchanged"`)
	w.Add("finance@example.com", "x@example.com")
	w.WantLook(export.Complete) // by the count alone
}

func TestLongListIsCutWithTheCommandForTheRest(t *testing.T) {
	t.Parallel()
	w := fixture.WatchingFinance(t)
	h := w.NewHook()
	for i := range 60 {
		w.Add("finance@example.com", fmt.Sprintf("u%d@example.com", i))
	}
	w.Add("finance@example.com", "zz@partner.example")
	w.Export()
	m := h.One()
	expect.Text(t, m.Text, "zz@partner.example", "and 21 more. See them all with: "+m.ChangesCommand)
	expect.Equal(t, bytes.Count(expect.Must(command(t, strings.Fields(m.ChangesCommand)[1:]...).Output())(t), []byte("member_added")), 61)
}

func TestWebhookURLStaysSecret(t *testing.T) {
	t.Parallel()
	w := fixture.WatchingFinance(t)
	h := w.NewHook()
	run := func(url string, args ...string) string {
		cmd := command(t, append(args, "--archive", w.Config.Archive, "--api-endpoint", w.Config.APIEndpoint, "--policy", w.Config.Policy)...)
		cmd.Env = append(os.Environ(), "GROUPSNAP_NOTIFY="+url+"\n")
		out, _ := cmd.CombinedOutput()
		return string(out)
	}
	all := run(w.Config.Notify, "doctor")
	expect.Text(t, all, `PASS  test message: the webhook replied 200 "/[hidden]"`)
	expect.Equal(t, h.One().Event, "test")
	w.Add("finance@example.com", "a@example.com")
	h.Answer(404, 404)
	all += run(w.Config.Notify, "export", "--json") + run(w.Config.Notify, "doctor") + run(w.Config.Notify, "export", "--help") +
		run("http://127.0.0.1:1/"+fixture.HookPath, "export") + run("hooks/"+fixture.HookPath, "export", "--json")
	expect.Text(t, all, "answered 404", "FAIL  test message", "refused the connection", "is not a URL")
	for _, name := range fixture.FilesIn(t, w.Config.Archive) {
		content, _ := os.ReadFile(filepath.Join(w.Config.Archive, name))
		all += name + string(content)
	}
	expect.Equal(t, strings.Contains(all, fixture.HookPath), false)
}

// It runs the binary, which waits as long as it does for Google.
func TestAGroupThatIsNotFoundForASecondIsNotDeleted(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).WithTeam(fixture.Users(2)...)
	onRealTime(w)
	w.WantWhole()
	w.Wait(4 * time.Hour)
	began := sync.OnceValue(time.Now)
	w.OnAll(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.Contains(r.URL.Path, "/0team") && time.Since(began()) < time.Second {
			fixture.Refusing(404, "Resource Not Found: groupKey")(rw, r, next)
		} else {
			next.ServeHTTP(rw, r)
		}
	})
	expect.Text(t, string(expect.Must(exportCommand(w).CombinedOutput())(t)), "Snapshot 2: 1 group, 2 memberships", "0 changes")
}
