package capture_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

func TestGroupChanges(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t)
	first := w.WantWhole()
	finance := fixture.GroupIn(t, first, "finance@example.com")
	expect.Equal(t, finance, schema.Group{
		Stamp: first.Stamp(), Email: "finance@example.com", Name: "Finance", Description: "Ledger, banking and budget access",
		AdminCreated: true, DirectMembersCount: 5, Aliases: []string{"money@example.com"},
		NonEditableAliases: []string{"finance@example.com.test-google-a.com"}, Kind: "admin#directory#group",
		FirstSnapshot: 1, ReadAt: first.StartedAt,
	}, cmpopts.IgnoreFields(schema.Group{}, "GroupID", "Etag"))

	w.Do("POST", fixture.GroupsPath, `{"email":"new@example.com"}`)
	w.Do("DELETE", fixture.GroupsPath+"/design@example.com", "")
	w.Do("PATCH", fixture.GroupsPath+"/money@example.com", `{"email":"fin@example.com","description":"Books"}`)
	w.Do("DELETE", fixture.GroupsPath+"/eng@example.com/aliases/dev@example.com", "")
	w.Do("PATCH", fixture.GroupsPath+"/legal@example.com", `{}`) // only its etag moves
	w.Add("sales@example.com", "x@example.com")
	second := w.WantWhole(
		"group_created new", "group_deleted design", "alias_removed eng aliases dev>",
		"group_changed fin email finance>fin", "group_changed fin description Ledger, banking and budget access>Books",
		"alias_added fin aliases >finance",
		"alias_added fin non_editable_aliases >fin.test-google-a.com", "alias_removed fin non_editable_aliases finance.test-google-a.com>",
		"group_changed sales direct_members_count 4>5")
	expect.Equal(t, fixture.GroupIn(t, second, "fin@example.com").GroupID, finance.GroupID)
	w.WantWhole()
}

func TestOrderAndCaseAreNoChange(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members)
	w.Tenant.Replace([]sandbox.Group{{ID: "01", Email: "Team@Example.com", Aliases: []string{"B@example.com", " a@example.com", "b@example.com"},
		Members: []sandbox.Member{fixture.User("1", "Ben@Example.com"), fixture.User("2", "ana@example.com")}}})
	expect.Equal(t, fixture.GroupIn(t, w.WantWhole(), "team@example.com").Aliases, []string{"a@example.com", "b@example.com"})
	w.Tenant.Replace([]sandbox.Group{{ID: "01", Email: "team@example.com", Aliases: []string{"a@example.com", "b@example.com"},
		Members: []sandbox.Member{fixture.User("2", "ANA@example.com"), fixture.User("1", "ben@example.com")}}})
	w.WantWhole()
}

func TestGroupWithoutAnIDIsKnownByAddress(t *testing.T) {
	t.Parallel()
	for _, ids := range [][]string{{"01", "", "01"}, {"", "01", ""}} {
		w := fixture.Company(t)
		for _, id := range ids {
			w.Tenant.Replace([]sandbox.Group{{ID: id, Email: "team@example.com"}})
			expect.Equal(t, len(fixture.Rows[schema.Group](t, w.WantWhole())), 1)
		}
	}
}

func TestBadListingsDeleteNothing(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]cloudtest.Interceptor{
		"first page without its token": fixture.WithoutToken,
		"no groups at all":             fixture.Answering(200, `{"kind":"admin#directory#groups"}`),
		"a token that repeats":         fixture.Editing(func(body map[string]any) { body["nextPageToken"] = "p0" }),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := fixture.Generated(t, sandbox.Options{Groups: 450})
			w.Config.Collect = nil
			w.WantWhole()
			w.On("/groups", fault)
			for range 2 {
				s := w.Export()
				expect.Text(t, strings.Join(s.ProblemSummary(), "\n"), "the listing was short", "found by id and kept")
				expect.Equal(t, len(fixture.Rows[schema.Group](t, s)), 450)
				expect.Equal(t, len(fixture.Rows[schema.Change](t, s)), 0)
			}
			// Real changes still show, for listed and unlisted groups alike.
			w.Do("DELETE", fixture.GroupsPath+"/support@example.com", "")
			w.Do("PATCH", fixture.GroupsPath+"/sales@example.com", `{"name":"Revenue"}`)
			expect.Set(t, fixture.Describe(fixture.Rows[schema.Change](t, w.Export())), []string{"group_deleted support", "group_changed sales name Sales>Revenue"})
			w.Heal()
			w.WantWhole()
		})
	}
}

func TestShortFirstListingIsRefused(t *testing.T) {
	t.Parallel()
	w := fixture.Generated(t, sandbox.Options{Groups: 450})
	w.On("/groups", fixture.WithoutToken)
	_, err := w.Run(t.Context())
	expect.Error(t, err, "came back short")
	expect.Equal(t, len(w.Verified()), 0)

	exactlyOnePage := fixture.Generated(t, sandbox.Options{Groups: 200})
	expect.Equal(t, len(fixture.Rows[schema.Group](t, exactlyOnePage.WantWhole())), 200)
}

func TestEveryGroupReallyDeleted(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).WithTeam(fixture.User("1", "ana@example.com"))
	w.WantWhole()
	w.Tenant.Replace(nil)
	w.WantWhole("group_deleted team", "member_removed team ana")
}

func TestOnlyGooglesOwn404IsADeletion(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]cloudtest.Interceptor{
		"HTML 404": fixture.Answering(404, "<html>Not Found</html>"), "403": fixture.Failing(403, "forbidden"),
		"503": fixture.Failing(503, "backendError"),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := fixture.Company(t).WithTeam()
			first := w.WantWhole()
			w.Tenant.Replace(nil)
			w.On("/0team", fault)
			expect.Equal(t, fixture.GroupIn(t, w.WantProblem("groups of team@example.com"), "team@example.com").ReadAt, first.StartedAt)
			w.Heal()
			w.WantWhole("group_deleted team")
		})
	}
}

func TestArchiveRefusesAnotherTenantOrScope(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t)
	w.Config.Customer = sandbox.Customer
	w.WantWhole()
	w.Config.Customer = "my_customer"
	expect.Equal(t, w.WantWhole().Customer, sandbox.Customer)

	w.Config.Customer = "C0other99"
	_, err := w.Run(t.Context())
	expect.Error(t, err, "another tenant", sandbox.Customer)

	w.Config.Customer, w.Config.Domain = "my_customer", "example.org"
	_, err = w.Run(t.Context())
	expect.Error(t, err, "another scope")

	w.Config.Domain = ""
	w.Tenant.Replace([]sandbox.Group{{ID: "09", Email: "all@elsewhere.example"}})
	_, err = w.Run(t.Context())
	expect.Error(t, err, "another tenant")
	expect.Equal(t, len(w.Verified()), 2)
}

func TestGroupRenamedOutOfTheDomainIsFollowed(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t).WithTeam()
	w.Config.Domain = "Example.com"
	w.WantWhole()
	w.Tenant.Replace([]sandbox.Group{{ID: "0team", Email: "team@example.org", Name: "Team"}, {ID: "02", Email: "other@example.org"}})
	w.WantWhole("group_changed team@example.org email team>team@example.org")
	w.WantWhole()
}

func TestAPageOfTheListingThatIsRefusedLosesNoKnownGroup(t *testing.T) {
	t.Parallel()
	w := fixture.Generated(t, sandbox.Options{Groups: 210})
	w.Config.Collect = nil
	w.WantWhole()
	w.On("/groups", func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.URL.Query().Has("pageToken") {
			fixture.Refusing(400, "Invalid Input")(rw, r, next)
		} else {
			next.ServeHTTP(rw, r)
		}
	})
	w.Do("DELETE", fixture.GroupsPath+"/support@example.com", "")
	expect.Equal(t, len(fixture.Rows[schema.Group](t, w.WantProblem(`"Invalid Input"`, "group_deleted support"))), 209)
}

func TestOneGroupsProblemWidensNoOthersWindow(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t)
	design := fixture.GroupIn(t, w.WantWhole(), "design@example.com")
	w.Do("DELETE", fixture.GroupsPath+"/"+design.GroupID, "")
	w.On(design.GroupID, fixture.Failing(403, "forbidden"))
	second := w.WantProblem("groups of design@example.com")
	w.Do("POST", fixture.GroupsPath, `{"email":"new@example.com"}`)
	expect.Equal(t, fixture.Rows[schema.Change](t, w.WantProblem("groups of design", "group_created new"))[0].Since, second.StartedAt)
}

func TestAGroupThatAShortListingHidMayBeOlderThanThatSnapshot(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t).WithTeam()
	first := w.WantWhole()
	w.Do("POST", "groups", `{"email":"new@example.com"}`)
	w.On("/groups", fixture.Answering(200, `{"kind":"admin#directory#groups"}`))
	w.WantProblem("the listing was short")
	w.Heal()
	expect.Equal(t, fixture.Rows[schema.Change](t, w.WantWhole("group_created new"))[0].Since, first.StartedAt)
}
