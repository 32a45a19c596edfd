package main

import (
	"bufio"
	"flag"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/pflag"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/internal/effort"
)

func TestMain(m *testing.M) {
	effort.CollectGarbageRarely()
	testscript.Main(m, map[string]func(){"groupsnap": main})
}

// tenant is a script's sandbox, whose paths can be made to fail.
type tenant struct {
	*sandbox.Server
	broken atomic.Pointer[string]
}

func (t *tenant) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if broken := t.broken.Load(); broken != nil && strings.HasSuffix(r.URL.Path, *broken) {
		http.Error(w, "Forbidden", http.StatusForbidden)
		return
	}
	t.Server.ServeHTTP(w, r)
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script",
		Setup: func(env *testscript.Env) error {
			tenant := &tenant{Server: sandbox.New(sandbox.Options{})}
			server := httptest.NewServer(tenant)
			env.Defer(server.Close)
			env.Values["tenant"] = tenant
			env.Setenv("GROUPSNAP_API_ENDPOINT", server.URL)
			env.Setenv("GCE_METADATA_HOST", server.Listener.Addr().String())
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// edit METHOD PATH [BODY] changes the tenant.
			"edit": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Check(ts.Value("tenant").(*tenant).Do("ana@example.com", args[0], "/admin/directory/v1/"+args[1], strings.Join(args[2:], " ")))
			},
			// break SUFFIX makes the paths that end so fail.
			"break": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Value("tenant").(*tenant).broken.Store(&args[0])
			},
			// exits STATUS ARGS runs groupsnap and checks its exit status.
			"exits": func(ts *testscript.TestScript, _ bool, args []string) {
				if err := ts.Exec("groupsnap", args[1:]...); fmt.Sprint(err) != "exit status "+args[0] {
					ts.Fatalf("got %v; want exit status %s", err, args[0])
				}
			},
			// capture NAME PATTERN puts a part of the last stdout into a variable.
			"capture": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Setenv(args[0], regexp.MustCompile(args[1]).FindStringSubmatch(ts.ReadFile("stdout"))[1])
			},
		},
	})
}

func TestEachCommandHasAnExampleAndDocumentedFlags(t *testing.T) {
	docs, err := filepath.Glob("../../docs/*.md")
	if err != nil {
		t.Fatal(err)
	}
	var manual strings.Builder
	for _, path := range docs {
		content, _ := os.ReadFile(path)
		manual.Write(content)
	}
	for _, cmd := range newRoot().Commands() {
		if !strings.Contains(cmd.Example, "groupsnap "+cmd.Name()) {
			t.Errorf("%s has no example", cmd.Name())
		}
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			if !regexp.MustCompile("--" + f.Name + `[^\w-]`).MatchString(manual.String()) {
				t.Errorf("docs/ does not mention %s --%s", cmd.Name(), f.Name)
			}
		})
	}
}

// started runs a server command until the test ends, and returns the first URL that it prints.
func started(t *testing.T, args ...string) string {
	reader, writer := io.Pipe()
	done := make(chan exitStatus)
	go func() { done <- run(t.Context(), args, writer, writer) }()
	t.Cleanup(func() {
		if status := <-done; status != exitDone {
			t.Errorf("%s ended with %d", args[0], status)
		}
	})
	line, _ := bufio.NewReader(reader).ReadString('\n')
	go func() { _, _ = io.Copy(io.Discard, reader) }()
	return regexp.MustCompile(`http://\S+`).FindString(line)
}

func TestServeExportsFromTheSandbox(t *testing.T) {
	for _, name := range []string{"FUNCTION_TARGET", "K_SERVICE"} {
		t.Setenv(name, "")
	}
	new(export.Config).Flags().VisitAll(func(f *flag.Flag) { t.Setenv(export.Variable(f.Name), "") })
	function := started(t, "serve", "--port", "0", "--archive", t.TempDir(), "--api-endpoint", started(t, "sandbox", "--port", "0", "--groups", "30"))
	request, _ := http.NewRequestWithContext(t.Context(), http.MethodPost, function, nil)
	response, err := http.DefaultClient.Do(request)
	for tries := 0; err != nil && tries < 100; tries++ {
		time.Sleep(50 * time.Millisecond)
		response, err = http.DefaultClient.Do(request)
	}
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); response.StatusCode != http.StatusOK || !strings.Contains(string(body), `"groups_rows":30`) {
		t.Errorf("got %s %s", response.Status, body)
	}
}
