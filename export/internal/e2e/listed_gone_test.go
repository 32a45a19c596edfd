package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

// loseTeam leaves team@ in the listing, and makes every other call about it say "not found".
func (w *world) loseTeam() {
	w.onAll(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.Contains(r.URL.Path, "team") {
			failing(404, "notFound")(rw, r, next)
		} else {
			next.ServeHTTP(rw, r)
		}
	})
}

func TestAListedGroupThatIsNotFoundIsCarried(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Members, archive.Settings).withTeam(users(1)...)
	w.wantWhole()
	w.loseTeam()
	for _, isQuiet := range []bool{true, false} {
		s := w.export()
		wantEqual(t, s.Summary().ProblemsAccepted, isQuiet)
		wantEqual(t, groupIn(t, s, "team@example.com").MembersState, schema.StateCarried)
		wantEqual(t, describe(rows[schema.Change](t, s)), nil)
	}
	w.heal()
	w.wantWhole()
	w.tenant.Replace(nil)
	w.wantWhole("group_deleted team", "member_removed team u000")
}

func TestAListedGroupThatDiffersAndIsNotFoundIsCarried(t *testing.T) {
	t.Parallel()
	w := company(t).withTeam()
	w.wantWhole()
	w.tenant.Replace([]sandbox.Group{{ID: "0team", Email: "team@example.com", Name: "Crew"}})
	w.on("/groups", editing(func(map[string]any) { w.tenant.Replace(nil) }))
	wantEqual(t, w.wantProblem("cannot find it").Summary().ProblemsAccepted, true)
	w.wantWhole("group_deleted team")
}
