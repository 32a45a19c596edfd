package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// These tests cover what `terraform test` cannot see: the order of an apply, the example, and its script.

func terraformFile(t *testing.T, name string) string {
	return string(must(os.ReadFile(filepath.Join(repoRoot, "terraform", name)))(t))
}

func captures(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func TestAccountsAreNamedOnlyAfterTheWait(t *testing.T) {
	t.Parallel()
	wait := regexp.MustCompile(`(?s)resource "time_sleep" "accounts" \{\s+create_duration = "120s".*?\n\}`)
	for _, path := range must(filepath.Glob(repoRoot + "/terraform/*.tf"))(t) {
		wantEqual(t, captures(`(google_service_account\.\S+)`, wait.ReplaceAllString(terraformFile(t, filepath.Base(path)), "")), nil)
	}
}

func TestInvokerIsReplacedWithTheFunction(t *testing.T) {
	t.Parallel()
	wantEqual(t, captures(`(?s)"invoker" \{[^}]*replace_triggered_by = \[(.*?)\]`, terraformFile(t, "function.tf")),
		[]string{"google_cloudfunctions2_function.export.id"})
}

func TestExamplePassesEverythingThrough(t *testing.T) {
	t.Parallel()
	module, main, own := terraformFile(t, "variables.tf"), terraformFile(t, "example/main.tf"), terraformFile(t, "example/variables.tf")
	for _, name := range captures(`variable "(\w+)"`, module) {
		wantEqual(t, captures(`\b`+name+` += var\.(\w+)`, main), []string{name})
	}
	wantSet(t, captures(`module\.groupsnap\.(\w+)`, main), captures(`output "(\w+)"`, terraformFile(t, "outputs.tf")))
	wantSet(t, captures(`variable "(\w+)" \{\n.*\n  type .*\n\}`, own), []string{"project_id", "region", "customer_id", "alert_emails"})
	// The example passes null, which must stand for the module's default.
	wantEqual(t, len(captures(`(nullable) += false`, module)), len(captures(`default += ([^n ])`, module)))
}

const fakeTerraform = `#!/bin/sh
case "$*" in
version) echo "$VERSION" ;;
*dataset) printf my-project.groupsnap ;;
*archive) printf gs://bucket ;;
*run_now) printf 'gcloud scheduler jobs run groupsnap' ;;
*doctor) printf 'echo FAIL credentials' ;;
esac`

// The first look at the log finds nothing.
const fakeGcloud = `#!/bin/sh
echo "$*" >>calls
case "$*" in
"config get-value account") echo ana@example.com ;;
"storage buckets describe"*) exit 1 ;;
"logging read"*) if [ "$(grep -c logging calls)" -gt 1 ]; then echo "$LOG"; fi ;;
esac`

func TestTutorialSteps(t *testing.T) {
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("bash is not installed")
	}
	dir := t.TempDir()
	for name, script := range map[string]string{
		"steps.sh": terraformFile(t, "example/steps.sh"), "terraform": fakeTerraform, "gcloud": fakeGcloud, "sleep": "#!/bin/sh", "curl": "#!/bin/sh",
	} {
		writeFile(t, filepath.Join(dir, name), []byte(script))
		check(t, os.Chmod(filepath.Join(dir, name), 0o700))
	}
	step := func(name, variable, answers string, ok bool, want ...string) {
		t.Helper()
		writeFile(t, dir+"/calls", nil)
		cmd := exec.CommandContext(t.Context(), dir+"/steps.sh", name)
		cmd.Env, cmd.Stdin = []string{"PATH=" + dir + ":" + os.Getenv("PATH"), variable}, strings.NewReader(answers)
		out, err := cmd.CombinedOutput()
		wantEqual(t, err == nil, ok)
		wantText(t, string(out), want...)
	}
	written := func(name string) string { return string(must(os.ReadFile(filepath.Join(dir, name)))(t)) }

	step("check", "VERSION=Terraform v1.11.4", "", true, "signed in")
	step("check", "VERSION=Terraform v1.5.7", "", false, "1.9 or later")
	step("check", "VERSION=Follow the instructions to install it", "", false, "1.9 or later")

	step("configure", "", "my-project\n", false, "nothing was changed")
	step("configure", "", "My Project\nmy-project\r\neurope-west1\nC01abc234\n${x}@example.com\n it@example.com \n", true, "Try again")
	wantText(t, written("terraform.tfvars"), `"my-project"`, `alert_emails = ["it@example.com"]`, `["user:ana@example.com"]`, `"activity"`)
	wantText(t, written("backend.tf")+written("calls"), `bucket = "my-project-groupsnap-state"`, "buckets create gs://my-project-groupsnap-state")
	step("configure", "", "", false, "exists already")

	step("run", "LOG=complete|snapshots/x|snapshot 1 is committed", "", true, "snapshot 1 is committed", "browser/bucket/snapshots/x")
	wantText(t, written("calls"), "scheduler jobs run")
	step("run", "LOG=failed||cannot list groups", "", false, "failed: cannot list groups", "FAIL credentials")

	tutorial := string(must(os.ReadFile(repoRoot + "/docs/tutorial.md"))(t))
	wantEqual(t, captures(`\./steps\.sh (\w+)`, tutorial), []string{"check", "configure", "run"})
}
