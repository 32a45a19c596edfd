package workspace_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

func TestPassingFaultsAreRetried(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		path  string
		fault cloudtest.Interceptor
	}{
		"503 with HTML":          {"/groups", fixture.Answering(503, "<html>try later</html>")},
		"403 quotaExceeded":      {"/members", fixture.Failing(403, "quotaExceeded")},
		"429":                    {"/members", fixture.Failing(429, "rateLimitExceeded")},
		"400 for settings":       {"/team@example.com", fixture.Failing(400, "invalid")},
		"401":                    {"/members", fixture.Refusing(401, "Invalid Credentials")},
		"403 as plain text":      {"/members", fixture.Answering(403, "Request rate higher than configured.")},
		"403 with a reason only": {"/members", fixture.Answering(403, `{"error":{"details":[{"reason":"RATE_LIMIT_EXCEEDED"}]}}`)},
		"400 system error":       {"/members", fixture.Refusing(400, "A system error has occurred")},
		"400 about a quota":      {"/groups", fixture.Refusing(400, "Quota exceeded")},
		"an error as a 200":      {"/members", fixture.Answering(200, `{ "error": {"message":"Quota exceeded"}}`)},
		"one daily limit":        {"/members", fixture.Failing(403, "dailyLimitExceeded")},
		"empty settings":         {"/team@example.com", fixture.Answering(200, `{"kind":"groupsSettings#groups"}`)},
		"cut-off JSON":           {"/members", fixture.Answering(200, `{"members":[{"id":`)},
		"null":                   {"/groups", fixture.Answering(200, `null`)},
		"dropped connection":     {"/members", func(http.ResponseWriter, *http.Request, http.Handler) { panic(http.ErrAbortHandler) }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := fixture.Company(t, archive.Members, archive.Settings).WithTeam(fixture.Users(2)...)
			w.WantWhole()
			w.Calls("")
			w.On(c.path, fixture.Once(c.fault))
			w.WantWhole()
			expect.Equal(t, w.Calls(""), 4)
		})
	}
}

func TestFailedListingNamesTheFixAndStoresNothing(t *testing.T) {
	t.Parallel()
	for fix, fault := range map[string]cloudtest.Interceptor{
		"gcloud services enable admin.googleapis.com": fixture.Failing(403, "accessNotConfigured"),
		"admin.directory.group.readonly":              fixture.Failing(403, "insufficientPermissions"),
		"Groups Reader":                               fixture.Failing(403, "forbidden"),
		"--customer C0":                               fixture.Failing(503, "backendError"),
		"daily quota":                                 fixture.Failing(403, "dailyLimitExceeded"),
	} {
		w := fixture.Company(t, archive.Members)
		w.OnAll(fault)
		_, err := w.Run(t.Context())
		expect.Error(t, err, fix)
		expect.Equal(t, len(expect.Must(os.ReadDir(w.Config.Archive))(t)), 0)
	}
}

func TestASlashThatNeedsEncodingTwice(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Settings)
	w.Tenant.Replace([]sandbox.Group{{ID: "01", Email: "a/b@example.com"}})
	w.On("@example.com", func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if !strings.Contains(r.URL.Path, "%2F") {
			fixture.Answering(404, "<html>Not Found</html>")(rw, r, next)
			return
		}
		next.ServeHTTP(rw, httptest.NewRequest(http.MethodGet, r.URL.Path+"?alt=json", nil))
	})
	expect.Equal(t, fixture.GroupIn(t, w.WantWhole(), "a/b@example.com").SettingsState, schema.StateRead)
}

func TestOneGroupsRefusalCostsNoOther(t *testing.T) {
	t.Parallel()
	for _, fault := range []cloudtest.Interceptor{
		fixture.Refusing(401, "Authorization Failed"), fixture.Failing(403, "insufficientPermissions"), fixture.Failing(403, "dailyLimitExceeded"),
	} {
		w := fixture.Generated(t, sandbox.Options{Groups: 400, Members: 400})
		w.Config.Collect = []archive.Part{archive.Settings}
		w.On("/finance@example.com", fault)
		groups := fixture.Rows[schema.Group](t, w.WantProblem("settings of finance@example.com: Google answered 40"))
		expect.Equal(t, len(slices.DeleteFunc(groups, func(g schema.Group) bool { return g.SettingsState != schema.StateRead })), 399)
	}
}

// An API is given up at its tenth refusal in a row, with up to 64 calls in flight.
func TestAFailureOfEveryGroupIsReportedOnce(t *testing.T) {
	t.Parallel()
	for fix, c := range map[string]struct {
		fault     cloudtest.Interceptor
		mostCalls int
	}{
		"gcloud services enable groupssettings.googleapis.com": {fixture.Failing(403, "accessNotConfigured"), 64 + 9},
		"apps.groups.settings":                                 {fixture.Failing(403, "insufficientPermissions"), 64 + 9},
		"Groups Reader":                                        {fixture.Failing(403, "forbidden"), 300},
	} {
		w := fixture.Generated(t, sandbox.Options{Groups: 700, Members: 1000})
		w.Config.Collect = []archive.Part{archive.Members, archive.Settings}
		w.On("@example.com", c.fault)
		s := w.WantProblem(fix)
		if calls := w.Calls(fixture.SettingsPath); calls > c.mostCalls {
			t.Errorf("%s: %d calls; want at most %d", fix, calls, c.mostCalls)
		}
		for _, g := range fixture.Rows[schema.Group](t, s) {
			expect.Equal(t, []schema.ReadState{g.MembersState, g.SettingsState}, []schema.ReadState{schema.StateRead, schema.StateUnknown})
		}
	}
}

func TestProblemsQuoteGoogle(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Settings)
	w.On("@example.com", fixture.Refusing(401, "Domain cannot use Api, Groups service is not installed."))
	w.WantProblem(`Google answered 401 "Domain cannot use Api, Groups service is not installed."`)
	w.On("@example.com", fixture.Answering(200, "<html>Please sign in to the proxy</html>"))
	w.WantProblem(`Google answered 200 "Please sign in to the proxy"`)
}

func TestEndlessPagesCostOneGroup(t *testing.T) {
	t.Parallel()
	for _, rows := range []string{`[]`, `[{"id":"1"}]`} {
		w := fixture.Company(t, archive.Members)
		var token atomic.Int64
		w.On(fixture.GroupIn(t, w.WantWhole(), "finance@example.com").GroupID+"/members", func(rw http.ResponseWriter, _ *http.Request, _ http.Handler) {
			fmt.Fprintf(rw, `{"members":%s,"nextPageToken":"t%d"}`, rows, token.Add(1))
		})
		w.Add("sales@example.com", "x@example.com")
		s := w.WantProblem("members of finance@example.com: Google's pages never came to an end", "member_added sales x")
		expect.Equal(t, fixture.GroupIn(t, s, "finance@example.com").MembersState, schema.StateCarried)
	}
}
