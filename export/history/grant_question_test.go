package history_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

const resourceManager = "//cloudresourcemanager.googleapis.com/"

func labWithGrants(t *testing.T) *fixture.World {
	w := lab(t).Collect(archive.Members, archive.Activity, archive.Roles, archive.IAM)
	w.Config.IAMScope = sandbox.IAMScope
	return w
}

// setGrant gives an IAM role with POST, and takes it away with DELETE.
func setGrant(w *fixture.World, method, group, role, resource string) {
	w.Do(method, "/sandbox/grants", fmt.Sprintf(`{"group":%q,"source":"iam","role":%q,"resource":%q}`,
		fixture.Address(group), role, resourceManager+resource))
}

// holders gives the rows about people, and what the answer says of itself.
func holders(t *testing.T, h *history.History, q history.Query) (rows []string, answer *history.Answer) {
	t.Helper()
	answer, err := h.Access(t.Context(), q)
	if err != nil {
		t.Fatal(err)
	}
	for a := range answer.Rows {
		if a.MemberType == "GROUP" {
			continue
		}
		rows = append(rows, short(fmt.Sprintf("%s %s: %s %s %s %s, %s, %s %s %s", a.GrantRole, history.ShortResource(a.GrantResource),
			a.GroupEmail, a.MemberEmail, a.Via, a.Start(time.UTC), a.End(time.UTC), a.Certainty, a.AddedBy, a.Note)))
	}
	return rows, answer
}

func wantHolders(t *testing.T, h *history.History, q history.Query, want ...string) {
	t.Helper()
	got, _ := holders(t, h, q)
	wantLines(t, got, want...)
}

func wantGapWith(t *testing.T, answer *history.Answer, text string) {
	t.Helper()
	if !slices.ContainsFunc(answer.Gaps, func(gap string) bool { return strings.Contains(short(gap), text) }) {
		t.Errorf("no gap has %q: %q", text, answer.Gaps)
	}
}

// ownerForAWeek gives lab the role Owner on prod from 3 to 10 March. Kim is in team from the 5th to the 6th.
func ownerForAWeek(t *testing.T) *history.History {
	w := labWithGrants(t)
	w.At("03-01 02:00").Export()
	setGrant(w.At("03-03 09:00"), "POST", "lab", "roles/owner", "projects/prod")
	w.At("03-04 02:00").Export()
	w.At("03-05 09:00").Add("team", "kim")
	w.At("03-06 09:00").Remove("team", "kim")
	w.At("03-08 02:00").Export()
	setGrant(w.At("03-10 09:00"), "DELETE", "lab", "roles/owner", "projects/prod")
	w.At("03-11 02:00").Export()
	w.At("03-12 09:00").Add("lab", "late")
	w.At("03-13 02:00").Export()
	return w.History()
}

func TestAGrantIsOneMoreStepOfThePath(t *testing.T) {
	h := ownerForAWeek(t)
	const (
		ida = "roles/owner projects/prod: lab ida [] 03-01..03-04, 03-08..03-11, "
		joe = "roles/owner projects/prod: lab joe [team] 03-01..03-04, 03-08..03-11, "
		kim = "roles/owner projects/prod: lab kim [team] 03-05 09:00, 03-06 09:00, certain admin"
	)
	for _, q := range []history.Query{
		{Role: "roles/owner"}, {Role: "OWNER"}, {Role: "roles/*"}, {Resource: "prod"}, {Role: "owner", Resource: "projects/prod", Group: "lab"},
	} {
		wantHolders(t, h, q, ida+"certain", joe+"certain", kim)
	}
	wantHolders(t, h, history.Query{Role: "owner", Group: "team"}, joe+"certain", kim)
	wantHolders(t, h, history.Query{Role: "owner", Group: "all"})
	wantHolders(t, h, history.Query{Role: "owner", Direct: true}, ida+"certain")
	wantHolders(t, h, history.Query{Role: "owner", Member: "kim@example.com"}, kim)
	wantHolders(t, h, history.Query{Role: "owner", Member: "late@example.com"})
	wantHolders(t, h, history.Query{Role: "owner", During: span(t, "2026-03-07")}, ida+"certain", joe+"certain")
	wantHolders(t, h, history.Query{Role: "owner", During: span(t, "2026-03-02")}, ida+"possible", joe+"possible")
	wantHolders(t, h, history.Query{Role: "owner", During: span(t, "2026-03-09")}, ida+"possible", joe+"possible")
	wantHolders(t, h, history.Query{Role: "owner", During: span(t, "2026-03-12")})
}

func TestAMisspeltRoleOrResourceIsNoProofThatNobodyHeldIt(t *testing.T) {
	h := ownerForAWeek(t)
	for q, advice := range map[history.Query]string{
		{Role: "roles/onwer"}:                     "never seen a group hold the role roles/onwer. Did you mean roles/owner?",
		{Role: "owner", Resource: "projects/prd"}: "never seen a group hold a role on projects/prd. Did you mean projects/prod?",
		{Role: "roles/spanner.admin"}:             "`groupsnap grants` lists those that it has.",
	} {
		rows, answer := holders(t, h, q)
		if len(rows) > 0 || !answer.NeverNamed {
			t.Errorf("%+v gives %q, and NeverNamed is %v", q, rows, answer.NeverNamed)
		}
		wantGapWith(t, answer, advice)
	}
	_, answer := holders(t, h, history.Query{Role: "owner", During: span(t, "2026-03-12")})
	if answer.NeverNamed {
		t.Error("a role that was held at another time is taken for a slip")
	}
	wantGapWith(t, answer, "not roles given to people directly, nor those inherited")
}

func TestAGrantFollowsItsGroupAndNotItsAddress(t *testing.T) {
	w := labWithGrants(t)
	w.Do("POST", "/sandbox/grants", `{"group":"team@example.com","source":"workspace","role":"_GROUPS_ADMIN_ROLE"}`)
	w.At("03-01 02:00").Export()
	w.At("03-02 09:00").Do("PATCH", "groups/0team", `{"email":"crew@example.com"}`)
	w.At("03-03 02:00").Export()
	w.At("03-04 09:00").Do("DELETE", "groups/0team", "")
	w.At("03-04 10:00").Do("POST", "groups", `{"email":"crew@example.com"}`)
	w.At("03-04 11:00").Add("crew", "kim")
	w.At("03-05 02:00").Export()
	wantHolders(t, w.History(), history.Query{Role: "Groups Admin"},
		"_GROUPS_ADMIN_ROLE customer: crew joe [] before 03-01, 03-03..03-04, certain")
}

func TestNothingIsKnownOfGrantsBeforeTheyWereCollected(t *testing.T) {
	w := lab(t)
	w.Config.IAMScope = sandbox.IAMScope
	setGrant(w, "POST", "team", "roles/owner", "projects/prod")
	w.At("03-01 02:00").Export()
	wantError := func(during, want string) {
		t.Helper()
		_, err := w.History().Access(t.Context(), history.Query{Role: "owner", During: span(t, during)})
		if err == nil || !strings.Contains(short(err.Error()), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
	wantError("", "no grants are known: no snapshot has them")
	w.At("03-02 09:00").Add("team", "kim")
	w.At("03-03 09:00").Remove("team", "kim")
	w.At("03-05 02:00").Collect(archive.Members, archive.Activity, archive.IAM).Export()
	wantError("2026-03-02", "they were first collected 03-05")
	rows, answer := holders(t, w.History(), history.Query{Role: "owner", During: span(t, "2026-03")})
	wantLines(t, rows, "roles/owner projects/prod: team joe [] before 03-05, still, certain")
	wantGapWith(t, answer, "Nothing is known of Workspace admin roles. Add roles to --collect.")
	wantLines(t, []string{short(history.FormatTime(answer.Begins))}, "03-05 02:00:00 UTC")
}

func TestAGrantThatCouldNotBeReadIsOnlyPossible(t *testing.T) {
	w := labWithGrants(t)
	setGrant(w, "POST", "team", "roles/owner", "projects/prod")
	w.At("03-01 02:00").Export()
	w.At("03-02 02:00").Export()
	w.Refused = "searchAllIamPolicies"
	w.At("03-03 02:00").Export()
	w.At("03-04 02:00").Export()
	w.Refused = ""
	w.At("03-05 02:00").Export()
	w.At("03-06 02:00").Export()
	h := w.History()
	for day, want := range map[string]string{"01": "certain", "03": "possible", "05": "certain"} {
		rows, answer := holders(t, h, history.Query{Role: "owner", During: span(t, "2026-03-"+day+"T12:00")})
		wantLines(t, rows, "roles/owner projects/prod: team joe [] before 03-01, still, "+want)
		warns := strings.Contains(strings.Join(answer.Gaps, " "), "a grant may be missing")
		if warns != (want == "possible") {
			t.Errorf("on the %s the gaps are %q", day, answer.Gaps)
		}
	}
}

func TestRolesThatMayBeInheritedAreNamed(t *testing.T) {
	w := labWithGrants(t)
	setGrant(w, "POST", "team", "roles/owner", "projects/prod")
	setGrant(w, "POST", "team", "roles/owner", "projects/test")
	setGrant(w, "POST", "lab", "roles/owner", "folders/7")
	setGrant(w, "POST", "lab", "roles/viewer", "folders/7")
	setGrant(w, "POST", "all", "roles/owner", sandbox.IAMScope)
	w.At("03-01 02:00").Export()
	h := w.History()
	const inherited = "may be inherited: roles/owner on organizations/123456789, by all; roles/owner on folders/7, by lab."
	for _, resource := range []string{"projects/prod", "projects/has-no-grant"} {
		_, answer := holders(t, h, history.Query{Role: "owner", Resource: resource})
		wantGapWith(t, answer, inherited)
	}
	_, answer := holders(t, h, history.Query{Role: "owner", Resource: sandbox.IAMScope})
	if gaps := strings.Join(answer.Gaps, " "); strings.Contains(gaps, "higher up") {
		t.Errorf("nothing is above the organisation, but: %s", gaps)
	}
}

func TestAGrantThatIsGoneKeepsItsRoleResourceAndCondition(t *testing.T) {
	w := labWithGrants(t)
	grants := []string{
		`{"group":"team@example.com","source":"workspace","role":"Hands on deck","resource":"orgUnits/03x"}`,
		`{"group":"team@example.com","source":"iam","role":"roles/viewer","resource":"//storage.googleapis.com/b","condition":"a on b if c"}`,
	}
	for _, grant := range grants {
		w.Do("POST", "/sandbox/grants", grant)
	}
	w.At("03-01 02:00").Export()
	for _, grant := range grants {
		w.Do("DELETE", "/sandbox/grants", grant)
	}
	w.At("03-03 02:00").Export()
	wantHolders(t, w.History(), history.Query{Role: "*"},
		"Hands on deck orgUnits/03x: team joe [] before 03-01, 03-01..03-03, certain",
		"roles/viewer //storage.googleapis.com/b: team joe [] before 03-01, 03-01..03-03, certain only if a on b if c")
}
