package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/notify"
)

const hookSecret = "s3cr3t-t0ken"

// hook is a webhook on loopback.
type hook struct {
	t       testing.TB
	mu      sync.Mutex
	bodies  []string
	answers []int // to the next posts; 0 takes the message and drops the connection
	log     bytes.Buffer
}

func newHook(w *world) *hook {
	h := &hook{t: w.t}
	server := httptest.NewServer(h)
	w.t.Cleanup(server.Close)
	w.config.Notify, w.config.Logger = server.URL+"/"+hookSecret, slog.New(slog.NewJSONHandler(&h.log, nil))
	return h
}

func (h *hook) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	h.mu.Lock()
	defer h.mu.Unlock()
	status := http.StatusOK
	if len(h.answers) > 0 {
		status, h.answers = h.answers[0], h.answers[1:]
	}
	if status <= http.StatusOK {
		h.bodies = append(h.bodies, string(body))
	}
	if status == 0 {
		panic(http.ErrAbortHandler)
	}
	w.Header().Set("Retry-After", "0")
	http.Error(w, r.URL.Path, status)
}

func (h *hook) answer(statuses ...int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.answers = statuses
}

// take returns the bodies that arrived since it was last called, and checks their number.
func (h *hook) take(want int) (bodies []string) {
	h.t.Helper()
	h.mu.Lock()
	defer h.mu.Unlock()
	if bodies, h.bodies = h.bodies, nil; len(bodies) != want {
		h.t.Fatalf("%d messages came; want %d: %s\n%s", len(bodies), want, bodies, &h.log)
	}
	return bodies
}

type jsonMessage struct {
	notify.Message
	Text string
}

func (h *hook) one() jsonMessage {
	h.t.Helper()
	return convert[jsonMessage](h.t, json.RawMessage(h.take(1)[0]))
}

// createOnly refuses what the function's account may not do in its bucket.
func (w *world) createOnly() *world {
	w.inCloud().config.BigQuery = ""
	onCloud(w, func(r *http.Request) bool {
		return r.Method == http.MethodDelete || r.Method == http.MethodPatch ||
			r.URL.Query().Has("name") && !r.URL.Query().Has("upload_id") && r.URL.Query().Get("ifGenerationMatch") != "0"
	}, failing(403, "forbidden"))
	return w
}

func TestMessageInEachFormat(t *testing.T) {
	t.Parallel()
	w := watching(t)
	h := newHook(w)
	w.add(admin, "climbing@example.com", "x@example.com")
	w.export()
	h.take(0)
	for _, format := range []string{"json", "slack", "chat"} {
		w.config.NotifyFormat = format
		w.add("lena.fox@example.com", "accounts-payable@example.com", format+"@partner.example")
		w.do(admin, "PATCH", groupsPath+"/finance@example.com",
			`{"name":"<!channel> <users/all> <https://evil.example|`+format+`> @here www.evil.example\n`+"```"+`"}`)
		s := w.wantLook(export.Complete)
		got := convert[struct {
			Text   string
			Blocks []struct{ Text struct{ Type, Text string } }
		}](t, json.RawMessage(h.take(1)[0]))
		wantEqual(t, len(got.Blocks) > 0, format == "slack")
		for _, block := range got.Blocks {
			wantEqual(t, block.Text.Type, "plain_text")
			got.Text += "\n" + block.Text.Text
		}
		wantText(t, got.Text, "2 sensitive changes", s.ManifestSHA256, "By lena.fox@example.com",
			format+"@partner.example (outsider) gained access to finance@example.com through accounts-payable@example.com")
		wantEqual(t, regexp.MustCompile(`[<>]|://|@here|evil\.example`).FindAllString(got.Text, -1), nil)
		wantEqual(t, strings.Count(got.Text, "```"), map[string]int{"chat": 2}[format])
	}
}

func TestOnlyNewHighFindingsAreTold(t *testing.T) {
	t.Parallel()
	w := company(t, everything...)
	h := newHook(w)
	w.export()
	h.take(0)
	w.do(admin, "PATCH", settingsPath+"/sales@example.com", `{"whoCanJoin":"ANYONE_CAN_JOIN"}`)
	w.export()
	wantText(t, h.one().Text, "1 new high finding", "anyone-can-join in sales@example.com")
	w.export()
	h.take(0)
}

func TestLongListIsCutWithTheCommandForTheRest(t *testing.T) {
	t.Parallel()
	w := watching(t)
	h := newHook(w)
	for i := range 60 {
		w.add(admin, "finance@example.com", fmt.Sprintf("u%d@example.com", i))
	}
	w.add(admin, "finance@example.com", "zz@partner.example")
	w.export()
	m := h.one()
	wantText(t, m.Text, "zz@partner.example", "and 21 more. See them all with: "+m.ChangesCommand)
	wantEqual(t, bytes.Count(must(command(t, strings.Fields(m.ChangesCommand)[1:]...).Output())(t), []byte("member_added")), 61)
}

func TestFailedMessageIsSentLaterAndOnlyOnce(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).withSensitive("finance@example.com").createOnly()
	w.export()
	w.add(admin, "finance@example.com", "before@example.com")
	w.export()
	h := newHook(w)
	w.export()
	h.take(0) // turning it on replays nothing

	w.add(admin, "finance@example.com", "a@example.com")
	h.answer(429, 200)
	w.export()
	wantEqual(t, h.one().Snapshot, 4)

	h.answer(500, 429, 429, 429, 429)
	for _, member := range []string{"b@example.com", "c@example.com"} {
		w.add(admin, "finance@example.com", member)
		w.wantLook(export.Complete)
	}
	h.take(0)
	w.wantLook(export.Unchanged)
	late := h.take(2)
	wantText(t, late[0], "b@example.com")
	wantText(t, late[1], "c@example.com")

	// Nothing says whether a message with a lost reply arrived, so it is sent again under the same id.
	w.add(admin, "finance@example.com", "d@example.com")
	h.answer(0)
	w.export()
	lost := h.one()
	w.export()
	wantEqual(t, h.one().ID, lost.ID)
	w.export()
	h.take(0)
	wantText(t, h.log.String(), "message_failed", "answered 500", "may or may not")
}

func TestRejectedMessageHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	w := watching(t)
	h := newHook(w)
	h.answer(400, 400)
	for _, member := range []string{"a@example.com", "b@example.com"} {
		w.add(admin, "finance@example.com", member)
		w.export()
	}
	wantEqual(t, h.one().Snapshot, 3)
}

func TestRacingRunsSendEachMessageOnce(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).withSensitive("finance@example.com").createOnly()
	h := newHook(w)
	w.export()
	w.add(admin, "finance@example.com", "a@example.com")
	h.answer(503)
	w.export()
	w.add(admin, "finance@example.com", "b@example.com")
	var runs sync.WaitGroup
	for i := range 5 {
		config := w.config
		config.IfChanged = i > 1
		runs.Go(func() {
			if _, err := export.Run(t.Context(), config); err != nil {
				t.Error(err)
			}
		})
	}
	runs.Wait()
	w.export()
	wantText(t, strings.Join(h.take(2), ""), "a@example.com", "b@example.com")
}

func TestOneMessageWhenRunsBeginToFail(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).withSensitive("finance@example.com").createOnly()
	h := newHook(w)
	w.export()
	fail := func() {
		t.Helper()
		_, err := w.run(t.Context())
		wantError(t, err)
	}
	for range 2 {
		w.on(groupsPath, failing(400, "invalid"))
		h.answer(500)
		fail()
		fail()
		w.wantLook(export.Unchanged) // which does not show that snapshots work
		fail()
		wantText(t, h.one().Text, "begun to fail", "cannot list groups")
		w.heal()
		w.export()
	}
	for range 2 {
		w.onAll(failing(403, "forbidden"))
		w.wantLook(export.Failed)
		w.wantLook(export.Failed)
		wantText(t, h.one().Text, "cannot look")
		w.heal()
		w.wantLook(export.Unchanged)
	}
	cloud.Intercept(w.name, failing(403, "forbidden"))
	fail()
	fail()
	wantText(t, h.one().Text, "no access")
}

func TestWebhookURLStaysSecret(t *testing.T) {
	t.Parallel()
	w := watching(t)
	h := newHook(w)
	run := func(url string, args ...string) string {
		cmd := command(t, append(args, "--archive", w.config.Archive, "--api-endpoint", w.config.APIEndpoint, "--policy", w.config.Policy)...)
		cmd.Env = append(os.Environ(), "GROUPSNAP_NOTIFY="+url+"\n")
		out, _ := cmd.CombinedOutput()
		return string(out)
	}
	all := run(w.config.Notify, "doctor")
	wantText(t, all, `PASS  test message: the webhook replied 200 "/[hidden]"`)
	wantEqual(t, h.one().Event, "test")
	w.add(admin, "finance@example.com", "a@example.com")
	h.answer(404, 404)
	all += run(w.config.Notify, "export", "--json") + run(w.config.Notify, "doctor") + run(w.config.Notify, "export", "--help") +
		run("http://127.0.0.1:1/"+hookSecret, "export") + run("hooks/"+hookSecret, "export", "--json")
	wantText(t, all, "answered 404", "FAIL  test message", "refused the connection", "is not a URL")
	for _, name := range filesIn(t, w.config.Archive) {
		content, _ := os.ReadFile(filepath.Join(w.config.Archive, name))
		all += name + string(content)
	}
	wantEqual(t, strings.Contains(all, hookSecret), false)
}

func (w *world) exportOn(day string) export.Result {
	w.t.Helper()
	w.elapsed.Store(int64(must(time.Parse(time.DateOnly, day))(w.t).Sub(epoch)))
	return must(w.run(w.t.Context()))(w.t)
}

func TestReportsAreWrittenOnceAndCaughtUp(t *testing.T) {
	t.Parallel()
	w := company(t, everything...).createOnly()
	w.config.Reports = "monthly"
	h := newHook(w)
	w.export()
	w.add(admin, "sales@example.com", "march@example.com")
	wantEqual(t, w.exportOn("2026-03-31").Reports, nil)
	wantEqual(t, w.exportOn("2026-04-01").Reports, []string{"reports/2026-03.html", "reports/2026-03.xlsx"})
	wantText(t, h.one().Text, "https://storage.cloud.google.com/"+w.name+"/history/reports/2026-03.html")
	stored := func(name string) []byte {
		return must(cloud.Storage.GetObject(w.name, "history/reports/"+name))(t).Content
	}
	wantText(t, string(stored("2026-03.html")), "march@example.com")
	check(t, must(excelize.OpenReader(bytes.NewReader(stored("2026-03.xlsx"))))(t).Close())
	wantEqual(t, w.exportOn("2026-04-02").Reports, nil)

	wantEqual(t, len(w.exportOn("2026-06-10").Reports), 4)
	wantEqual(t, len(h.one().Reports), 4)
	w.config.Reports, w.config.NotifyFormat = "quarterly", "slack"
	wantEqual(t, w.exportOn("2026-06-30").Reports, []string{"reports/2026-Q1.html", "reports/2026-Q1.xlsx"})
	wantText(t, h.take(1)[0], "/reports/2026-Q1.xlsx|2026-Q1.xlsx", `"verbatim":true`)
	w.verified()
}

func TestReportThatFailsLeavesTheSnapshotAlone(t *testing.T) { // not parallel: the memory limit is the process's
	w := company(t, archive.Members).inCloud()
	w.config.Reports, w.config.BigQuery = "monthly", ""
	h := newHook(w)
	w.export()
	unlimited := debug.SetMemoryLimit(90e6)
	result := w.exportOn("2026-04-01")
	debug.SetMemoryLimit(unlimited)
	wantEqual(t, result.Summary(nil).Outcome, export.Complete)
	wantText(t, h.one().Text, "could not be written", "the limit is 90 MB")

	onCloud(w, func(r *http.Request) bool { return strings.HasSuffix(r.URL.Query().Get("name"), ".xlsx") }, failing(400, "invalid"))
	wantEqual(t, w.exportOn("2026-04-02").Reports, []string{"reports/2026-03.html"})
	wantEqual(t, strings.Count(h.log.String(), "report_failed"), 2)
	cloud.Intercept(w.name, nil)
	wantEqual(t, w.exportOn("2026-04-03").Reports, []string{"reports/2026-03.xlsx"})
}
