package export_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fsouza/fake-gcs-server/fakestorage"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

func TestDoctorPassesAndLeavesNothing(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, fixture.Everything...).InCloud()
	expect.Text(t, w.Diagnose()["bigquery"], "skip", "does not exist yet")
	expect.Text(t, w.Diagnose()["views"], "skip")
	expect.Equal(t, len(expect.Must(fixture.Cloud.Storage.ListObjectsWithOptionsPaginated(w.CloudName, fakestorage.ListOptions{}))(t).Objects), 0)

	w.WantWhole()
	tables := len(w.Tables())
	parent := t.TempDir()
	w.Config.Archive = filepath.Join(parent, "new", "archive")
	expect.Equal(t, w.Diagnose(), map[string]string{
		"settings": "pass", "customer id and groups": "pass", "members": "pass", "group settings": "pass",
		"domains": "pass", "activity": "pass", "archive": "pass", "bigquery": "pass", "views": "pass",
		"member count": "pass it includes nested groups",
		"members.get":  "pass it tells members from others, and does not find those of a nested group",
	})
	expect.Equal(t, []int{len(expect.Must(os.ReadDir(parent))(t)), len(w.Tables())}, []int{0, tables})
}

func TestDoctorNamesEachFix(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		check, fix string
		spoil      func(*fixture.World)
	}{
		{"settings", "project.dataset", func(w *fixture.World) { w.Config.BigQuery = "nodot" }},
		{"settings", "Add --bigquery", func(w *fixture.World) { w.Config = export.Config{Archive: "a", Dashboard: "d"} }},
		{"policy", "--policy", func(w *fixture.World) { w.Config.Policy = "missing.yaml" }},
		{"customer id and groups", "--customer", func(w *fixture.World) { w.Config.Customer = "C0wrong" }},
		{"members", "Groups Reader", func(w *fixture.World) { w.On("/members", fixture.Failing(403, "forbidden")) }},
		{"group settings", "enable groupssettings.googleapis.com", func(w *fixture.World) { w.On("@example.com", fixture.Failing(403, "accessNotConfigured")) }},
		{"domains", "admin.directory.domain.readonly", func(w *fixture.World) { w.On("/domains", fixture.Failing(403, "insufficientPermissions")) }},
		{"activity", "Reports privilege", func(w *fixture.World) { w.On("/applications/groups", fixture.Failing(403, "forbidden")) }},
		{"activity", "admin.reports.audit.readonly", func(w *fixture.World) { w.On("/admin", fixture.Failing(403, "insufficientPermissions")) }},
		{"archive", "was not found", func(w *fixture.World) { w.Config.Archive = "gs://no-such-bucket" }},
		{"archive", "missing storage.objects.create", func(w *fixture.World) {
			w.OnCloud(func(r *http.Request) bool { return strings.HasSuffix(r.URL.Path, "testPermissions") },
				fixture.Answering(200, `{"permissions":["storage.objects.get","storage.objects.list"]}`))
		}},
		{"bigquery", "roles/bigquery.jobUser", func(w *fixture.World) {
			w.OnCloud(func(r *http.Request) bool { return strings.HasSuffix(r.URL.Path, "/jobs") }, fixture.Failing(403, "accessDenied"))
		}},
	} {
		w := fixture.Company(t, fixture.Everything...).InCloud()
		c.spoil(w)
		for name, result := range w.Diagnose() {
			if name == c.check || name == "domains" && c.fix == "--customer" {
				expect.Text(t, result, "fail", c.fix)
			} else if strings.HasPrefix(result, "fail") {
				t.Errorf("with a fault in %s, %s gives %q", c.check, name, result)
			}
		}
	}
}

func TestDoctorReportsWhatGoogleDoesWithMembers(t *testing.T) {
	t.Parallel()
	w, inner := fixture.Company(t, archive.Members), sandbox.Member{ID: "0in", Email: "z@example.com", Type: "GROUP"}
	w.Tenant.Replace([]sandbox.Group{
		{ID: "0team", Email: "team@example.com", Members: []sandbox.Member{fixture.User("1", fixture.Ana), inner}},
		{ID: inner.ID, Email: inner.Email, Members: fixture.Users(1)},
	})
	w.OnAll(fixture.WithCount(-1, nil))
	expect.Text(t, w.Diagnose()["member count"], "pass it leaves out nested groups")
	w.OnAll(fixture.WithCount(1, nil))
	expect.Text(t, w.Diagnose()["member count"], "counts 3 members in team@example.com and lists 2")
	w.On("/0team/members/1000", fixture.Answering(200, `{"id":"1000"}`))
	expect.Text(t, w.Diagnose()["members.get"], "pass", "also finds those of a nested group")
	w.On("/100000000000000000000", fixture.Refusing(400, "Bad Request"))
	expect.Text(t, w.Diagnose()["members.get"], "fail", `"Bad Request"`)
}

func TestDoctorTriesEachViewAndPanel(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Members).InCloud()
	w.WantWhole()
	w.Config.Dashboard = "gs://" + w.CloudName + "/pages"
	expect.Equal(t, w.Diagnose()["dashboard"], "pass")
	w.OnCloud(fixture.Sending("valid_from"), fixture.Failing(400, "resourcesExceeded"))
	expect.Text(t, w.Diagnose()["views"], "fail membership_intervals")
	w.OnCloud(fixture.Sending("first_roles"), fixture.Failing(400, "invalidQuery"))
	expect.Text(t, w.Diagnose()["dashboard"], "fail privileged_groups")
	w.OnCloud(func(r *http.Request) bool { return strings.HasSuffix(r.URL.Path, "testPermissions") },
		fixture.Answering(200, `{"permissions":["storage.objects.create","storage.objects.get"]}`))
	expect.Text(t, w.Diagnose()["dashboard"], "fail", "storage.objects.delete", "roles/storage.objectUser")
}

func TestDoctorWarnsOfASuperAdminWithTheSettingsScope(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t, archive.Settings, archive.Roles)
	w.Config.Subject = fixture.Admin
	expect.Text(t, w.Diagnose()["admin roles"], "pass", "also gets the settings scope")
}

func TestDoctorTriesTheNewParts(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t).WithEveryPart()
	checks := w.Diagnose()
	expect.Equal(t, []string{checks["users"], checks["labels"], checks["admin roles"], checks["iam"]}, []string{"pass", "pass", "pass", "pass"})
	w.OnAll(fixture.Failing(403, "forbidden"))
	checks = w.Diagnose()
	expect.Text(t, checks["users"]+checks["labels"]+checks["admin roles"]+checks["iam"],
		"Users > Read", "Groups Reader", "super admin", "roles/cloudasset.viewer")
	w.Config.IAMScope = ""
	expect.Text(t, w.Diagnose()["settings"], "fail", "--iam-scope")
}
