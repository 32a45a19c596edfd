package capture_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/cloudtest"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

func TestGrantsThatComeAndGo(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t).WithEveryPart().InCloud()
	var holders []string
	for _, g := range fixture.Rows[schema.Grant](t, w.WantWhole()) {
		holders = append(holders, g.GroupEmail+" "+g.Role)
	}
	expect.Set(t, holders, []string{"prod-access@example.com roles/owner", "finance@example.com roles/billing.viewer", // bound as Money@
		"data@example.com roles/bigquery.dataViewer", "support@example.com _HELP_DESK_ADMIN_ROLE"})

	w.Grant("POST", "Dev@Example.com", "roles/editor", "//p", "")
	w.Grant("POST", "eng@example.com", "roles/editor", "//p", "") // the same grant, by another address
	w.Grant("POST", "eng@example.com", "roles/editor", "//p", "false")
	w.Grant("POST", "people@example.com", "HR admin", "orgUnits/7", "")
	w.Grant("DELETE", "support@example.com", "_HELP_DESK_ADMIN_ROLE", "", "")
	w.WantWhole("grant_added eng iam >roles/editor on //p", "grant_added eng iam >roles/editor on //p if false",
		"grant_added people workspace >HR admin on orgUnits/7", "grant_removed support workspace _HELP_DESK_ADMIN_ROLE on customer>")

	// A rename keeps the grants. A new group does not inherit those of a deleted one.
	w.Config.Collect = []archive.Part{archive.Roles, archive.IAM}
	w.Do("PATCH", fixture.GroupsPath+"/finance@example.com", `{"email":"fin@example.com"}`)
	w.Do("DELETE", fixture.GroupsPath+"/prod-access@example.com", "")
	w.Do("POST", fixture.GroupsPath, `{"email":"prod-access@example.com"}`)
	expect.Set(t, slices.DeleteFunc(fixture.Describe(fixture.Rows[schema.Change](t, w.Export())), func(c string) bool { return !strings.HasPrefix(c, "grant") }),
		[]string{"grant_removed prod-access iam roles/owner on //cloudresourcemanager.googleapis.com/projects/prod>"})
	w.WantLoadedOnce()
}

func TestLabels(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Labels)
	w.WantProblem("Labels need the real customer id")
	w.Config.Customer = sandbox.Customer
	paris := fixture.GroupIn(t, w.WantWhole(), "office-paris@example.com")
	expect.Equal(t, []any{paris.Labels, paris.CreatedAt.Year()}, []any{[]string{"discussion_forum", "dynamic"}, 2023})
	w.Do("PATCH", "/v1/groups/"+paris.GroupID, `{"dynamicGroupMetadata":{"queries":[{"query":"true"}]}}`)
	w.Do("PATCH", "/v1/groups/legal@example.com", `{"labels":{"`+fixture.LabelPrefix+`locked":""}}`)
	w.WantWhole("group_changed legal labels discussion_forum>discussion_forum locked",
		"group_changed office-paris dynamic_query "+paris.DynamicQuery+">true")
}

func TestAccounts(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Users)
	w.OnAll(func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if fields := r.URL.Query().Get("fields"); strings.Contains(r.URL.Path, "/users") && !strings.Contains(fields, "primaryEmail") {
			t.Errorf("%s asks for every field", r.URL)
		}
		next.ServeHTTP(rw, r)
	})
	first := w.WantWhole()
	expect.Equal(t, fixture.UserIn(t, first, "raj.mehta"), schema.User{
		Stamp: first.Stamp(), Email: "raj.mehta@example.com", State: schema.UserActive, OrgUnit: "/Engineering",
		Manager: "ben.ito@example.com", SeenActiveAt: &first.StartedAt, ReadAt: first.StartedAt,
	}, cmpopts.IgnoreFields(schema.User{}, "UserID", "LastLoginAt", "CreatedAt"))

	w.Calls("")
	w.Wait(48 * time.Hour) // everyone signs in again
	second := w.WantWhole()
	expect.Equal(t, w.Calls("/users"), 2)

	w.Do("PATCH", fixture.UsersPath+"/sam.reed@example.com", `{"suspended":true}`)
	suspended := w.Now()
	w.Do("PATCH", fixture.UsersPath+"/eva.novak@example.com", `{"archived":true}`)
	third := w.WantWhole()
	expect.Equal(t, fixture.UserIn(t, third, "eva.novak").State, schema.UserArchived)
	w.Do("DELETE", fixture.UsersPath+"/sam.reed@example.com", "")
	deleted := w.Now()
	w.Export()
	w.Do("DELETE", fixture.UsersPath+"/kim.park@example.com", "")
	w.Wait(30 * 24 * time.Hour) // Google lists neither among the deleted any more
	last := w.Export()
	sam, kim := fixture.UserIn(t, last, "sam.reed"), fixture.UserIn(t, last, "kim.park")
	expect.Equal(t, []time.Time{*sam.SuspendedAt, *sam.DeletedAt, *sam.SeenActiveAt, *sam.SeenDisabledAt},
		[]time.Time{suspended, deleted, second.StartedAt, third.StartedAt})
	expect.Equal(t, []any{sam.State, kim.State, kim.DeletedAt == nil}, []any{schema.UserDeleted, schema.UserDeleted, true})
}

func TestARefusalOrAShortAnswerFromANewAPIIsNoChange(t *testing.T) {
	t.Parallel()
	// The short listing lacks all but its first item. Questions about one group or account are answered.
	short := func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.URL.Query().Has("userKey") || r.URL.Query().Has("query") {
			next.ServeHTTP(rw, r)
			return
		}
		fixture.Editing(func(body map[string]any) {
			for key, value := range body {
				if list, ok := value.([]any); ok {
					body[key] = list[:1]
				}
			}
		})(rw, r, next)
	}
	state := func(s *archive.Snapshot) (facts []string) {
		for _, u := range fixture.Rows[schema.User](t, s) {
			facts = append(facts, fmt.Sprint(u.Email, u.State))
		}
		for _, g := range fixture.Rows[schema.Grant](t, s) {
			facts = append(facts, g.GroupEmail+g.Describe())
		}
		for _, g := range fixture.Rows[schema.Group](t, s) {
			facts = append(facts, fmt.Sprint(g.Email, g.Labels, g.DynamicQuery))
		}
		return append(facts, fmt.Sprint(len(fixture.Rows[schema.Finding](t, s))))
	}
	w := fixture.Company(t).WithEveryPart()
	w.Config.Collect = append([]archive.Part{archive.Members}, fixture.EveryPart[len(fixture.Everything):]...)
	first := state(w.WantWhole())
	for _, path := range []string{fixture.UsersPath, "/v1/groups", "/roles", "/roleassignments", ":searchAllIamPolicies"} {
		for name, fault := range map[string]cloudtest.Interceptor{"refused": fixture.Failing(403, "forbidden"), "empty": fixture.Answering(200, "{}"), "short": short} {
			w.On(path, func(rw http.ResponseWriter, r *http.Request, next http.Handler) {
				if r.URL.Path == fixture.GroupsPath {
					next.ServeHTTP(rw, r)
				} else {
					fault(rw, r, next)
				}
			})
			for range 2 {
				s := w.Export()
				// Labels that the listing lacks are read one by one, so nothing is missing then.
				if changes := fixture.Rows[schema.Change](t, s); len(changes) > 0 || s.Complete() != (path == "/v1/groups" && name != "refused") {
					t.Errorf("%s %s: changes %q, problems %q", path, name, fixture.Describe(changes), s.ProblemSummary())
				}
				expect.Set(t, state(s), first)
			}
		}
	}
	w.Heal()
	w.WantWhole()
}

func TestTurningPartsOnAndOffNeitherMakesNorLosesChanges(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t)
	for _, parts := range [][]archive.Part{nil, fixture.Everything, nil, {archive.Members}, fixture.Everything} {
		w.Config.Collect = parts
		w.WantWhole()
	}
	w.Config.Collect = nil
	w.Add("sales@example.com", "x@example.com")
	w.Do("PATCH", fixture.SettingsPath+"/sales@example.com", `{"whoCanJoin":"ANYONE_CAN_JOIN"}`)
	w.Do("DELETE", fixture.GroupsPath+"/office-paris@example.com", "")
	w.WantWhole("group_changed sales direct_members_count 4>5", "group_deleted office-paris")
	w.Config.Collect = []archive.Part{archive.Members, archive.Settings}
	w.WantWhole("member_added sales x", "setting_changed sales whoCanJoin CAN_REQUEST_TO_JOIN>ANYONE_CAN_JOIN",
		"member_removed office-paris hugo.blanc", "member_removed office-paris ines.costa")
}

func TestTurningNewPartsOnAndOffNeitherMakesNorLosesChanges(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t).WithEveryPart()
	w.On(":searchAllIamPolicies", fixture.Failing(403, "forbidden"))
	w.Config.Collect = []archive.Part{archive.Members, archive.IAM}
	expect.Text(t, strings.Join(w.WantProblem("roles/cloudasset.viewer").NotChecked, " "), "privileged-outsider")
	w.Heal()
	var last *archive.Snapshot
	for _, parts := range [][]archive.Part{nil, fixture.EveryPart, {archive.Roles}, {archive.IAM}} {
		w.Config.Collect = parts
		last = w.WantWhole()
	}
	w.Config.Collect = nil
	w.Grant("POST", "eng@example.com", "roles/editor", "//p", "")
	w.Do("PATCH", "/v1/groups/legal@example.com", `{"labels":{"`+fixture.LabelPrefix+`security":""}}`)
	w.WantWhole()
	w.Config.Collect = fixture.EveryPart
	s := w.WantWhole("grant_added eng iam >roles/editor on //p", "group_changed legal labels discussion_forum>discussion_forum security")
	expect.Equal(t, fixture.Rows[schema.Change](t, s)[1].Since, last.StartedAt)

	// Another scope is another place to look, not a change.
	w.Config.IAMScope = "projects/other"
	w.On(":searchAllIamPolicies", fixture.Answering(200, "{}"))
	expect.Equal(t, len(fixture.Rows[schema.Grant](t, w.WantWhole())), 1)
}

func TestFieldsThatAreLeftOutKeepTheirValues(t *testing.T) {
	t.Parallel()
	for _, path := range []string{"/members", "/groups", "/finance@example.com"} {
		w := fixture.Company(t, archive.Members, archive.Settings)
		w.Do("PATCH", fixture.UsersPath+"/sam.reed@example.com", `{"suspended":true}`)
		first := w.WantWhole()
		w.On(path, fixture.DropsFields)
		expect.Equal(t, len(fixture.Rows[schema.Finding](t, w.WantWhole())), len(fixture.Rows[schema.Finding](t, first)))
		w.Heal()
		w.WantWhole()
	}
}

func TestDamagedPreviousSnapshotStopsTheRun(t *testing.T) {
	t.Parallel()
	damages := map[string]func(path string) error{
		"missing": os.Remove,
		"cut off": func(path string) error { return os.Truncate(path, 40) },
		"valid, but with no rows": func(path string) error {
			var empty bytes.Buffer
			_ = gzip.NewWriter(&empty).Close()
			return os.WriteFile(path, empty.Bytes(), 0o600)
		},
	}
	for name, damage := range damages {
		for _, file := range []string{"groups.jsonl.gz", "members.jsonl.gz", "settings.jsonl.gz"} {
			t.Run(file+" "+name, func(t *testing.T) {
				w := fixture.Company(t, fixture.Everything...)
				path := filepath.Join(w.Config.Archive, w.WantWhole().Folder, file)
				original := expect.Must(os.ReadFile(path))(t)
				expect.NoError(t, damage(path))
				_, err := w.Run(t.Context())
				expect.Error(t, err, "snapshot 1 is damaged", file, "Restore")
				expect.NoError(t, os.WriteFile(path, original, 0o600))
				expect.Equal(t, w.WantWhole().Number, 2)
			})
		}
	}
}

func TestOneListingAloneSuspendsNoAccount(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Users)
	w.WantWhole()
	stale := fixture.Company(t)
	stale.Do("PATCH", "users/sam.reed@example.com", `{"suspended":true}`)
	w.On(fixture.UsersPath, fixture.Once(fixture.StaleAnswer(stale.Tenant)))
	expect.Equal(t, fixture.UserIn(t, w.WantWhole(), "sam.reed").State, schema.UserActive)
}
