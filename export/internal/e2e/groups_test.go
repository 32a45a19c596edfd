package e2e

import (
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

func TestGroupChanges(t *testing.T) {
	t.Parallel()
	w := company(t)
	first := w.wantWhole()
	finance := groupIn(t, first, "finance@example.com")
	wantEqual(t, finance, schema.Group{
		Stamp: first.Stamp(), Email: "finance@example.com", Name: "Finance", Description: "Ledger, banking and budget access",
		AdminCreated: true, DirectMembersCount: 5, Aliases: []string{"money@example.com"},
		NonEditableAliases: []string{"finance@example.com.test-google-a.com"}, Kind: "admin#directory#group",
		FirstSnapshot: 1, ReadAt: first.StartedAt,
	}, cmpopts.IgnoreFields(schema.Group{}, "GroupID", "Etag"))

	w.do(admin, "POST", groupsPath, `{"email":"new@example.com"}`)
	w.do(admin, "DELETE", groupsPath+"/design@example.com", "")
	w.do(admin, "PATCH", groupsPath+"/money@example.com", `{"email":"fin@example.com","description":"Books"}`)
	w.do(admin, "DELETE", groupsPath+"/eng@example.com/aliases/dev@example.com", "")
	w.do(admin, "PATCH", groupsPath+"/legal@example.com", `{}`) // only its etag moves
	w.add(admin, "sales@example.com", "x@example.com")
	second := w.wantWhole(
		"group_created new", "group_deleted design", "alias_removed eng aliases dev>",
		"group_changed fin email finance>fin", "group_changed fin description Ledger, banking and budget access>Books",
		"alias_added fin aliases >finance",
		"alias_added fin non_editable_aliases >fin.test-google-a.com", "alias_removed fin non_editable_aliases finance.test-google-a.com>",
		"group_changed sales direct_members_count 4>5")
	wantEqual(t, groupIn(t, second, "fin@example.com").GroupID, finance.GroupID)
	w.wantWhole()
}

func TestOrderAndCaseAreNoChange(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members)
	w.tenant.Replace([]sandbox.Group{{ID: "01", Email: "Team@Example.com", Aliases: []string{"B@example.com", " a@example.com", "b@example.com"},
		Members: []sandbox.Member{user("1", "Ben@Example.com"), user("2", "ana@example.com")}}})
	wantEqual(t, groupIn(t, w.wantWhole(), "team@example.com").Aliases, []string{"a@example.com", "b@example.com"})
	w.tenant.Replace([]sandbox.Group{{ID: "01", Email: "team@example.com", Aliases: []string{"a@example.com", "b@example.com"},
		Members: []sandbox.Member{user("2", "ANA@example.com"), user("1", "ben@example.com")}}})
	w.wantWhole()
}

func TestGroupWithoutAnIDIsKnownByAddress(t *testing.T) {
	t.Parallel()
	for _, ids := range [][]string{{"01", "", "01"}, {"", "01", ""}} {
		w := company(t)
		for _, id := range ids {
			w.tenant.Replace([]sandbox.Group{{ID: id, Email: "team@example.com"}})
			wantEqual(t, len(rows[schema.Group](t, w.wantWhole())), 1)
		}
	}
}

func TestBadListingsDeleteNothing(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]cloudtest.Interceptor{
		"first page without its token": withoutToken,
		"no groups at all":             answering(200, `{"kind":"admin#directory#groups"}`),
		"a token that repeats":         editing(func(body map[string]any) { body["nextPageToken"] = "p0" }),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, sandbox.Options{Groups: 450})
			w.config.Collect = nil
			w.wantWhole()
			w.on("/groups", fault)
			for range 2 {
				s := w.export()
				wantText(t, strings.Join(s.ProblemSummary(), "\n"), "the listing was short", "found by id and kept")
				wantEqual(t, len(rows[schema.Group](t, s)), 450)
				wantEqual(t, len(rows[schema.Change](t, s)), 0)
			}
			// Real changes still show, for listed and unlisted groups alike.
			w.do(admin, "DELETE", groupsPath+"/support@example.com", "")
			w.do(admin, "PATCH", groupsPath+"/sales@example.com", `{"name":"Revenue"}`)
			wantSet(t, describe(rows[schema.Change](t, w.export())), []string{"group_deleted support", "group_changed sales name Sales>Revenue"})
			w.heal()
			w.wantWhole()
		})
	}
}

func TestShortFirstListingIsRefused(t *testing.T) {
	t.Parallel()
	w := newWorld(t, sandbox.Options{Groups: 450})
	w.on("/groups", withoutToken)
	_, err := w.run(t.Context())
	wantError(t, err, "came back short")
	wantEqual(t, len(w.verified()), 0)

	exactlyOnePage := newWorld(t, sandbox.Options{Groups: 200})
	wantEqual(t, len(rows[schema.Group](t, exactlyOnePage.wantWhole())), 200)
}

func TestEveryGroupReallyDeleted(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members).withTeam(user("1", "ana@example.com"))
	w.wantWhole()
	w.tenant.Replace(nil)
	w.wantWhole("group_deleted team", "member_removed team ana")
}

func TestOnlyGooglesOwn404IsADeletion(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]cloudtest.Interceptor{
		"HTML 404": answering(404, "<html>Not Found</html>"), "403": failing(403, "forbidden"),
		"503": failing(503, "backendError"),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := company(t).withTeam()
			first := w.wantWhole()
			w.tenant.Replace(nil)
			w.on("/0team", fault)
			wantEqual(t, groupIn(t, w.wantProblem("groups of team@example.com"), "team@example.com").ReadAt, first.StartedAt)
			w.heal()
			w.wantWhole("group_deleted team")
		})
	}
}

func TestPassingFaultsAreRetried(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		path  string
		fault cloudtest.Interceptor
	}{
		"503 with HTML":          {"/groups", answering(503, "<html>try later</html>")},
		"403 quotaExceeded":      {"/members", failing(403, "quotaExceeded")},
		"429":                    {"/members", failing(429, "rateLimitExceeded")},
		"400 for settings":       {"/team@example.com", failing(400, "invalid")},
		"401":                    {"/members", refusing(401, "Invalid Credentials")},
		"403 as plain text":      {"/members", answering(403, "Request rate higher than configured.")},
		"403 with a reason only": {"/members", answering(403, `{"error":{"details":[{"reason":"RATE_LIMIT_EXCEEDED"}]}}`)},
		"400 system error":       {"/members", refusing(400, "A system error has occurred")},
		"400 about a quota":      {"/groups", refusing(400, "Quota exceeded")},
		"an error as a 200":      {"/members", answering(200, `{ "error": {"message":"Quota exceeded"}}`)},
		"one daily limit":        {"/members", failing(403, "dailyLimitExceeded")},
		"empty settings":         {"/team@example.com", answering(200, `{"kind":"groupsSettings#groups"}`)},
		"cut-off JSON":           {"/members", answering(200, `{"members":[{"id":`)},
		"null":                   {"/groups", answering(200, `null`)},
		"dropped connection":     {"/members", func(http.ResponseWriter, *http.Request, http.Handler) { panic(http.ErrAbortHandler) }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := company(t, archive.Members, archive.Settings).withTeam(users(2)...)
			w.wantWhole()
			w.calls("")
			w.on(c.path, once(c.fault))
			w.wantWhole()
			wantEqual(t, w.calls(""), 4)
		})
	}
}

func TestFailedListingNamesTheFixAndStoresNothing(t *testing.T) {
	t.Parallel()
	for fix, fault := range map[string]cloudtest.Interceptor{
		"gcloud services enable admin.googleapis.com": failing(403, "accessNotConfigured"),
		"admin.directory.group.readonly":              failing(403, "insufficientPermissions"),
		"Groups Reader":                               failing(403, "forbidden"),
		"--customer C0":                               failing(503, "backendError"),
		"daily quota":                                 failing(403, "dailyLimitExceeded"),
	} {
		w := company(t, archive.Members)
		w.onAll(fault)
		_, err := w.run(t.Context())
		wantError(t, err, fix)
		wantEqual(t, len(must(os.ReadDir(w.config.Archive))(t)), 0)
	}
}

func TestArchiveRefusesAnotherTenantOrScope(t *testing.T) {
	t.Parallel()
	w := company(t)
	w.config.Customer = sandbox.Customer
	w.wantWhole()
	w.config.Customer = "my_customer"
	wantEqual(t, w.wantWhole().Customer, sandbox.Customer)

	w.config.Customer = "C0other99"
	_, err := w.run(t.Context())
	wantError(t, err, "another tenant", sandbox.Customer)

	w.config.Customer, w.config.Domain = "my_customer", "example.org"
	_, err = w.run(t.Context())
	wantError(t, err, "another scope")

	w.config.Domain = ""
	w.tenant.Replace([]sandbox.Group{{ID: "09", Email: "all@elsewhere.example"}})
	_, err = w.run(t.Context())
	wantError(t, err, "another tenant")
	wantEqual(t, len(w.verified()), 2)
}

func TestGroupRenamedOutOfTheDomainIsFollowed(t *testing.T) {
	t.Parallel()
	w := company(t).withTeam()
	w.config.Domain = "Example.com"
	w.wantWhole()
	w.tenant.Replace([]sandbox.Group{{ID: "0team", Email: "team@example.org", Name: "Team"}, {ID: "02", Email: "other@example.org"}})
	w.wantWhole("group_changed team@example.org email team>team@example.org")
	w.wantWhole()
}

func TestClockBeforeTheLastSnapshot(t *testing.T) {
	t.Parallel()
	w := company(t)
	first := w.wantWhole()
	w.wait(-time.Hour - time.Second)
	if second := w.wantWhole(); !second.StartedAt.After(first.FinishedAt) {
		t.Errorf("snapshot 2 starts at %v, not after %v", second.StartedAt, first.FinishedAt)
	}
	w.wait(-3 * time.Hour)
	_, err := w.run(t.Context())
	wantError(t, err, "clock")
}
