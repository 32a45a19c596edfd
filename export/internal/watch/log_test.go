package watch_test

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/groupsnap/groupsnap/export/internal/expect"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

func TestAChangeToANestedGroupIsSensitive(t *testing.T) {
	w := fixture.New(t, sandbox.Group{ID: "01", Email: "vault@example.com"}, sandbox.Group{ID: "02", Email: "team@example.com"},
		sandbox.Group{ID: "03", Email: "interns@example.com"}, sandbox.Group{ID: "04", Email: "chess@example.com"})
	var logged bytes.Buffer
	w.Config.Logger, w.Config.Policy = slog.New(slog.NewJSONHandler(&logged, nil)), filepath.Join(t.TempDir(), "policy.yaml")
	expect.NoError(t, os.WriteFile(w.Config.Policy, []byte("sensitive_groups: [vault@example.com]"), 0o600))
	wantWarnings := func(at string, want ...string) {
		t.Helper()
		logged.Reset()
		w.At(at).Export()
		var got []string
		for line := range bytes.Lines(logged.Bytes()) {
			var entry struct{ Msg, Event, Group string }
			if expect.NoError(t, json.Unmarshal(line, &entry)); entry.Event == "sensitive_change" {
				got = append(got, strings.ReplaceAll(entry.Group+": "+entry.Msg, "@example.com", ""))
			}
		}
		if d := cmp.Diff(want, got); d != "" {
			t.Errorf("(-want +got):\n%s", d)
		}
	}
	w.Add("vault", "team")
	w.Add("team", "vault") // a cycle
	w.Add("interns", "ida")
	wantWarnings("03-01 02:00")
	w.At("03-01 09:00").Add("chess", "joe")
	wantWarnings("03-02 02:00")
	w.At("03-02 09:00").Add("team", "interns")
	wantWarnings("03-03 02:00", "vault: the sensitive group vault changed, through team. It concerns ida")
	w.At("03-03 09:00").Add("interns", "kim")
	wantWarnings("03-04 02:00", "vault: the sensitive group vault changed, through interns. It concerns kim")
	w.At("03-04 09:00").Remove("team", "interns")
	wantWarnings("03-05 02:00", "vault: the sensitive group vault changed, through team. It concerns ida, kim")
	w.At("03-05 09:00").Remove("interns", "kim")
	wantWarnings("03-06 02:00")
}
