package e2e

import (
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/internal/capture"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

const labelPrefix = "cloudidentity.googleapis.com/groups."

var everyPart = slices.Concat(everything, []archive.Part{archive.Users, archive.Labels, archive.Roles, archive.IAM})

func (w *world) withEveryPart() *world {
	w.config.Collect, w.config.Customer, w.config.IAMScope = everyPart, sandbox.Customer, sandbox.IAMScope
	return w
}

// grant gives a role with POST, and takes it away with DELETE. One with a resource is of Cloud IAM.
func (w *world) grant(method, group, role, resource, condition string) {
	w.t.Helper()
	source := map[bool]string{true: "workspace", false: "iam"}[resource == "" || strings.HasPrefix(resource, "orgUnits/")]
	w.do(admin, method, "/sandbox/grants",
		fmt.Sprintf(`{"group":%q,"source":%q,"role":%q,"resource":%q,"condition":%q}`, group, source, role, resource, condition))
}

func userIn(t testing.TB, s *archive.Snapshot, name string) schema.User {
	t.Helper()
	users := rows[schema.User](t, s)
	return users[slices.IndexFunc(users, func(u schema.User) bool { return u.Email == name+"@example.com" })]
}

func TestGrantsThatComeAndGo(t *testing.T) {
	t.Parallel()
	w := company(t).withEveryPart().inCloud()
	var holders []string
	for _, g := range rows[schema.Grant](t, w.wantWhole()) {
		holders = append(holders, g.GroupEmail+" "+g.Role)
	}
	wantSet(t, holders, []string{"prod-access@example.com roles/owner", "finance@example.com roles/billing.viewer", // bound as Money@
		"data@example.com roles/bigquery.dataViewer", "support@example.com _HELP_DESK_ADMIN_ROLE"})

	w.grant("POST", "Dev@Example.com", "roles/editor", "//p", "")
	w.grant("POST", "eng@example.com", "roles/editor", "//p", "") // the same grant, by another address
	w.grant("POST", "eng@example.com", "roles/editor", "//p", "false")
	w.grant("POST", "people@example.com", "HR admin", "orgUnits/7", "")
	w.grant("DELETE", "support@example.com", "_HELP_DESK_ADMIN_ROLE", "", "")
	w.wantWhole("grant_added eng iam >roles/editor on //p", "grant_added eng iam >roles/editor on //p if false",
		"grant_added people workspace >HR admin on orgUnits/7", "grant_removed support workspace _HELP_DESK_ADMIN_ROLE on customer>")

	// A rename keeps the grants. A new group does not inherit those of a deleted one.
	w.config.Collect = []archive.Part{archive.Roles, archive.IAM}
	w.do(admin, "PATCH", groupsPath+"/finance@example.com", `{"email":"fin@example.com"}`)
	w.do(admin, "DELETE", groupsPath+"/prod-access@example.com", "")
	w.do(admin, "POST", groupsPath, `{"email":"prod-access@example.com"}`)
	wantSet(t, slices.DeleteFunc(describe(rows[schema.Change](t, w.export())), func(c string) bool { return !strings.HasPrefix(c, "grant") }),
		[]string{"grant_removed prod-access iam roles/owner on //cloudresourcemanager.googleapis.com/projects/prod>"})
	w.wantLoadedOnce()
}

func TestLabels(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Labels)
	w.wantProblem("Labels need the real customer id")
	w.config.Customer = sandbox.Customer
	paris := groupIn(t, w.wantWhole(), "office-paris@example.com")
	wantEqual(t, []any{paris.Labels, paris.CreatedAt.Year()}, []any{[]string{"discussion_forum", "dynamic"}, 2023})
	w.do(admin, "PATCH", "/v1/groups/"+paris.GroupID, `{"dynamicGroupMetadata":{"queries":[{"query":"true"}]}}`)
	w.do(admin, "PATCH", "/v1/groups/legal@example.com", `{"labels":{"`+labelPrefix+`locked":""}}`)
	w.wantWhole("group_changed legal labels discussion_forum>discussion_forum locked",
		"group_changed office-paris dynamic_query "+paris.DynamicQuery+">true")
}

func TestAccounts(t *testing.T) {
	t.Parallel()
	w := company(t, archive.Users)
	w.onAll(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if fields := r.URL.Query().Get("fields"); strings.Contains(r.URL.Path, "/users") && !strings.Contains(fields, "primaryEmail") {
			t.Errorf("%s asks for every field", r.URL)
		}
		next.ServeHTTP(rw, r)
	})
	first := w.wantWhole()
	wantEqual(t, userIn(t, first, "raj.mehta"), schema.User{
		Stamp: first.Stamp(), Email: "raj.mehta@example.com", State: schema.UserActive, OrgUnit: "/Engineering",
		Manager: "ben.ito@example.com", SeenActiveAt: &first.StartedAt, ReadAt: first.StartedAt,
	}, cmpopts.IgnoreFields(schema.User{}, "UserID", "LastLoginAt", "CreatedAt"))

	w.calls("")
	w.wait(48 * time.Hour) // everyone signs in again
	second := w.wantWhole()
	wantEqual(t, w.calls("/users"), 2)

	w.do(admin, "PATCH", usersPath+"/sam.reed@example.com", `{"suspended":true}`)
	suspended := w.now()
	w.do(admin, "PATCH", usersPath+"/eva.novak@example.com", `{"archived":true}`)
	third := w.wantWhole()
	wantEqual(t, userIn(t, third, "eva.novak").State, schema.UserArchived)
	w.do(admin, "DELETE", usersPath+"/sam.reed@example.com", "")
	deleted := w.now()
	w.export()
	w.do(admin, "DELETE", usersPath+"/kim.park@example.com", "")
	w.wait(30 * 24 * time.Hour) // Google lists neither among the deleted any more
	last := w.export()
	sam, kim := userIn(t, last, "sam.reed"), userIn(t, last, "kim.park")
	wantEqual(t, []time.Time{*sam.SuspendedAt, *sam.DeletedAt, *sam.SeenActiveAt, *sam.SeenDisabledAt},
		[]time.Time{suspended, deleted, second.StartedAt, third.StartedAt})
	wantEqual(t, []any{sam.State, kim.State, kim.DeletedAt == nil}, []any{schema.UserDeleted, schema.UserDeleted, true})
}

func TestARefusalOrAShortAnswerFromANewAPIIsNoChange(t *testing.T) {
	t.Parallel()
	// The short listing lacks all but its first item. Questions about one group or account are answered.
	short := func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.URL.Query().Has("userKey") || r.URL.Query().Has("query") {
			next.ServeHTTP(rw, r)
			return
		}
		editing(func(body map[string]any) {
			for key, value := range body {
				if list, ok := value.([]any); ok {
					body[key] = list[:1]
				}
			}
		})(rw, r, next)
	}
	state := func(s *archive.Snapshot) (facts []string) {
		for _, u := range rows[schema.User](t, s) {
			facts = append(facts, fmt.Sprint(u.Email, u.State))
		}
		for _, g := range rows[schema.Grant](t, s) {
			facts = append(facts, g.GroupEmail+g.Describe())
		}
		for _, g := range rows[schema.Group](t, s) {
			facts = append(facts, fmt.Sprint(g.Email, g.Labels, g.DynamicQuery))
		}
		return append(facts, fmt.Sprint(len(rows[schema.Finding](t, s))))
	}
	w := company(t).withEveryPart()
	w.config.Collect = append([]archive.Part{archive.Members}, everyPart[len(everything):]...)
	first := state(w.wantWhole())
	for _, path := range []string{usersPath, "/v1/groups", "/roles", "/roleassignments", ":searchAllIamPolicies"} {
		for name, fault := range map[string]cloudtest.Interceptor{"refused": failing(403, "forbidden"), "empty": answering(200, "{}"), "short": short} {
			w.on(path, func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
				if r.URL.Path == groupsPath {
					next.ServeHTTP(rw, r)
				} else {
					fault(rw, r, next)
				}
			})
			for range 2 {
				s := w.export()
				// Labels that the listing lacks are read one by one, so nothing is missing then.
				if changes := rows[schema.Change](t, s); len(changes) > 0 || s.Complete() != (path == "/v1/groups" && name != "refused") {
					t.Errorf("%s %s: changes %q, problems %q", path, name, describe(changes), s.ProblemSummary())
				}
				wantSet(t, state(s), first)
			}
		}
	}
	w.heal()
	w.wantWhole()
}

func TestTurningNewPartsOnAndOffNeitherMakesNorLosesChanges(t *testing.T) {
	t.Parallel()
	w := company(t).withEveryPart()
	w.on(":searchAllIamPolicies", failing(403, "forbidden"))
	w.config.Collect = []archive.Part{archive.Members, archive.IAM}
	wantText(t, strings.Join(w.wantProblem("roles/cloudasset.viewer").NotChecked, " "), "privileged-outsider")
	w.heal()
	var last *archive.Snapshot
	for _, parts := range [][]archive.Part{nil, everyPart, {archive.Roles}, {archive.IAM}} {
		w.config.Collect = parts
		last = w.wantWhole()
	}
	w.config.Collect = nil
	w.grant("POST", "eng@example.com", "roles/editor", "//p", "")
	w.do(admin, "PATCH", "/v1/groups/legal@example.com", `{"labels":{"`+labelPrefix+`security":""}}`)
	w.wantWhole()
	w.config.Collect = everyPart
	s := w.wantWhole("grant_added eng iam >roles/editor on //p", "group_changed legal labels discussion_forum>discussion_forum security")
	wantEqual(t, rows[schema.Change](t, s)[1].Since, last.StartedAt)

	// Another scope is another place to look, not a change.
	w.config.IAMScope = "projects/other"
	w.on(":searchAllIamPolicies", answering(200, "{}"))
	wantEqual(t, len(rows[schema.Grant](t, w.wantWhole())), 1)
}

func TestDoctorTriesTheNewParts(t *testing.T) {
	t.Parallel()
	w := company(t).withEveryPart()
	checks := diagnose(w)
	wantEqual(t, []string{checks["users"], checks["labels"], checks["admin roles"], checks["iam"]}, []string{"pass", "pass", "pass", "pass"})
	w.onAll(failing(403, "forbidden"))
	checks = diagnose(w)
	wantText(t, checks["users"]+checks["labels"]+checks["admin roles"]+checks["iam"],
		"Users > Read", "Groups Reader", "super admin", "roles/cloudasset.viewer")
	w.config.IAMScope = ""
	wantText(t, diagnose(w)["settings"], "fail", "--iam-scope")
}

func BenchmarkEveryPart(b *testing.B) {
	url := startSandbox(b, "--groups", "50000", "--members", "1000000", "--users", "100000", "--bindings", "50000")
	args := []string{"export", "--api-endpoint", url, "--archive", b.TempDir(), "--rate", "100000000",
		"--collect", "all,users,labels,roles,iam", "--customer", sandbox.Customer, "--iam-scope", sandbox.IAMScope}
	first, second := measure(b, args...), measure(b, args...)
	b.ReportMetric(first.megabytes, "first-MB")
	b.ReportMetric(second.megabytes, "second-MB")
	b.ReportMetric(second.cpu, "cpu-s")
}

func TestThePolicyCanAcceptAProblemOfEachPart(t *testing.T) {
	m := archive.Manifest{StartedAt: epoch, Problems: []archive.Problem{
		{Part: archive.Groups, GroupID: "01", GroupEmail: "a`b@example.com"}, {Part: archive.Groups, GroupID: "02", GroupEmail: "*@example.com"},
	}}
	for _, part := range capture.Parts() {
		m.Problems = append(m.Problems, archive.Problem{Part: part.Name})
	}
	path := filepath.Join(t.TempDir(), "policy.yaml")
	writeFile(t, path, []byte(audit.LinesToAccept(&m)))
	m.Problems = append(m.Problems, archive.Problem{Part: archive.Groups, GroupID: "03", GroupEmail: "other@example.com"})
	must(audit.ReadPolicy(path))(t).Accept(&m)
	wantEqual(t, strings.Count(audit.LinesToAccept(&m), "group:"), 1)
	wantText(t, audit.LinesToAccept(&m), "other@example.com")
}
