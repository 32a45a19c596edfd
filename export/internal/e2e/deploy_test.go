package e2e

import (
	"bytes"
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

// The builder of Cloud Functions moves the source into a folder, adds a main package that needs it, tidies and builds.
const builderMain = `package main

import (
	"log"
	"os"

	"github.com/GoogleCloudPlatform/functions-framework-go/funcframework"
	_ "github.com/groupsnap/groupsnap"
)

func main() { log.Fatal(funcframework.StartHostPort("127.0.0.1", os.Getenv("PORT"))) }
`

const builderModule = `module functions.local/app

go 1.26.0

require github.com/groupsnap/groupsnap v0.0.0

replace github.com/groupsnap/groupsnap => %q
`

// onlyTheZip writes an overlay that hides from the go command each file of the repository that the zip lacks.
// A copy of the zip's files would do as well, but in another folder they would all be compiled again.
func onlyTheZip(t *testing.T, root string) (overlay string) {
	repository := os.DirFS(root)
	inZip := map[string]bool{}
	for pattern := range strings.FieldsSeq(terraformFile(t, "function-files.txt")) {
		names := expect.Must(fs.Glob(repository, pattern))(t)
		if len(names) == 0 {
			t.Errorf("%s matches no file", pattern)
		}
		for _, name := range names {
			inZip[name] = !strings.HasSuffix(name, "_test.go")
		}
	}
	hidden := map[string]string{}
	expect.NoError(t, fs.WalkDir(repository, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
		case entry.IsDir() && name != "." && strings.HasPrefix(entry.Name(), "."):
			return fs.SkipDir
		case !entry.IsDir() && !inZip[name]:
			hidden[filepath.Join(root, name)] = ""
		}
		return err
	}))
	overlay = filepath.Join(t.TempDir(), "overlay.json")
	fixture.WriteFile(t, overlay, expect.Must(json.Marshal(struct{ Replace map[string]string }{hidden}))(t))
	return overlay
}

func buildLikeGoogle(t *testing.T) (workspace string) {
	workspace = t.TempDir()
	root := expect.Must(filepath.Abs(repoRoot))(t)
	overlay := onlyTheZip(t, root)
	fixture.WriteFile(t, workspace+"/serverless_function_source_code/policy.yaml", []byte("sensitive_groups: [finance@example.com]"))
	fixture.WriteFile(t, workspace+"/main.go", []byte(builderMain))
	fixture.WriteFile(t, workspace+"/go.mod", fmt.Appendf(nil, builderModule, root))
	fixture.WriteFile(t, workspace+"/go.sum", expect.Must(os.ReadFile(root+"/go.sum"))(t))
	for _, args := range [][]string{
		{"mod", "tidy", "-overlay", overlay},
		{"build", "-overlay", overlay, "-ldflags", "-s -w -X github.com/groupsnap/groupsnap/export.version=stamped", "-o", "function", "."},
	} {
		cmd := exec.CommandContext(t.Context(), "go", args...)
		cmd.Dir = workspace
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("go %v: %v\n%s", args, err, out)
		}
	}
	return workspace
}

func awaitServer(t *testing.T, address string) {
	for range 600 {
		if connection, err := new(net.Dialer).DialContext(t.Context(), "tcp", address); err == nil {
			_ = connection.Close()
			return
		}
		time.Sleep(100 * time.Millisecond)
	}
	t.Fatalf("nothing listens on %s", address)
}

func TestTheZipBuildsAndRuns(t *testing.T) {
	t.Parallel()
	w := fixture.Company(t).InCloud()
	listener := expect.Must(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0"))(t)
	address := listener.Addr().String()
	function := exec.CommandContext(t.Context(), "./function")
	var logs bytes.Buffer
	function.Dir, function.Stderr = buildLikeGoogle(t), &logs
	function.Env = append(os.Environ(), "PORT="+strings.Split(address, ":")[1], "FUNCTION_TARGET=Export", "K_SERVICE=groupsnap",
		"GROUPSNAP_ARCHIVE="+w.Config.Archive, "GROUPSNAP_BIGQUERY="+w.Config.BigQuery, "GROUPSNAP_API_ENDPOINT="+w.Config.APIEndpoint, "GROUPSNAP_POLICY=policy.yaml")
	expect.NoError(t, listener.Close())
	expect.NoError(t, function.Start())
	awaitServer(t, address)

	wantAnswer(t, callFunction(t, "http://"+address, time.Now()), 200, export.Complete, 1)
	w.Add("finance@example.com", "x@example.com")
	w.On(fixture.GroupIn(t, w.Verified()[0], "legal@example.com").GroupID+"/members", fixture.Failing(403, "forbidden"))
	wantAnswer(t, callFunction(t, "http://"+address, time.Now()), 200, export.Incomplete, 2)
	wantPauseAtSIGTERM(t, w, function.Process, "http://"+address)
	fixture.Cloud.Intercept(w.CloudName, fixture.Failing(403, "forbidden"))
	expect.Equal(t, callFunction(t, "http://"+address, time.Now()).status, 500)
	expect.NoError(t, function.Process.Kill())
	_ = function.Wait()

	w.HealCloud()
	w.WantLoadedOnce()
	head := w.Verified()[1]
	expect.Equal(t, head.ToolVersion, "stamped")
	var lines []string
	alerts := string(expect.Must(os.ReadFile(repoRoot + "/terraform/alerts.tf"))(t))
	// The framework adds empty lines, to flush the log.
	for line := range strings.FieldsFuncSeq(logs.String(), func(r rune) bool { return r == '\n' }) {
		entry := fixture.Convert[struct{ Severity, Message, Event, Outcome string }](t, json.RawMessage(line))
		lines = append(lines, strings.TrimSpace(entry.Severity+" "+entry.Event+" "+entry.Outcome))
		// Terraform has an alert for each line that is not INFO. One line sums up those on each sensitive group.
		if entry.Severity != "INFO" && entry.Event != "sensitive_change" {
			expect.Text(t, alerts, `=\"`+cmp.Or(entry.Outcome, entry.Event)+`\"`)
		}
	}
	expect.Equal(t, lines, []string{
		"INFO run complete", "WARNING sensitive_change", "WARNING sensitive_snapshot", "WARNING run incomplete",
		"WARNING terminated", "ERROR out_of_attempts", "INFO run paused", "ERROR run failed",
	})
	expect.Text(t, logs.String(), `"manifest_sha256":"`+head.SHA256)
}

func TestTerraformAndDocsNameOnlyVariablesThatAreRead(t *testing.T) {
	t.Parallel()
	var read []string
	new(export.Config).Flags().VisitAll(func(f *flag.Flag) { read = append(read, export.Variable(f.Name)) })
	named := func(file string) []string {
		names := regexp.MustCompile(`GROUPSNAP_[A-Z_]+`).FindAllString(string(expect.Must(os.ReadFile(file))(t)), -1)
		return slices.Compact(slices.Sorted(slices.Values(names)))
	}
	set := named(repoRoot + "/terraform/function.tf")
	expect.Set(t, append(set, "GROUPSNAP_API_ENDPOINT", "GROUPSNAP_IF_CHANGED"), read)
	expect.Set(t, named(repoRoot+"/docs/configuration.md"), read)
}
