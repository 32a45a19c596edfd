package capture_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

// loseTeam leaves team@ in the listing, and makes every other call about it say "not found".
func loseTeam(w *fixture.World) {
	w.OnAll(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.Contains(r.URL.Path, "team") {
			fixture.Failing(404, "notFound")(rw, r, next)
		} else {
			next.ServeHTTP(rw, r)
		}
	})
}

func TestAListedGroupThatIsNotFoundIsCarried(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members, archive.Settings).WithTeam(fixture.Users(1)...)
	w.WantWhole()
	loseTeam(w)
	for _, isQuiet := range []bool{true, false} {
		s := w.Export()
		expect.Equal(t, s.Summary().ProblemsAccepted, isQuiet)
		expect.Equal(t, fixture.GroupIn(t, s, "team@example.com").MembersState, schema.StateCarried)
		expect.Equal(t, fixture.Describe(fixture.Rows[schema.Change](t, s)), nil)
	}
	w.Heal()
	w.WantWhole()
	w.Tenant.Replace(nil)
	w.WantWhole("group_deleted team", "member_removed team u000")
}

func TestAListedGroupThatDiffersAndIsNotFoundIsCarried(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t).WithTeam()
	w.WantWhole()
	w.Tenant.Replace([]sandbox.Group{{ID: "0team", Email: "team@example.com", Name: "Crew"}})
	w.On("/groups", fixture.Editing(func(map[string]any) { w.Tenant.Replace(nil) }))
	expect.Equal(t, w.WantProblem("cannot find it").Summary().ProblemsAccepted, true)
	w.WantWhole("group_deleted team")
}

func TestGroupDeletedBetweenListingAndReading(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members, archive.Settings).WithTeam(fixture.Users(1)...)
	w.WantWhole()
	w.On("/groups", fixture.Editing(func(map[string]any) { w.Tenant.Replace(nil) }))
	expect.Equal(t, w.Export().Summary().ProblemsAccepted, true)
	expect.Equal(t, len(fixture.Rows[schema.Group](t, w.WantWhole("group_deleted team", "member_removed team u000"))), 0)
}
