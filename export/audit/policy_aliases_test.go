package audit_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/groupsnap/groupsnap/export/audit"
)

func TestAliasesInAPolicyAreBounded(t *testing.T) {
	long := strings.Repeat("a", 1900)
	const exception = "- {rule: external-member, group: *g, reason: *r, expires: 2999-01-01}\n"
	for name, c := range map[string]struct{ policy, refusal string }{
		"a long pattern, repeated": {
			"sensitive_groups: [&a " + long + "@example.com" + strings.Repeat(",*a", 1000) + "]", "line 1: aliases such as *a",
		},
		"a list that holds itself": {"sensitive_groups: &a [*a]", "line 1: aliases such as *a"},
		"a reason that many share": {"exceptions:\n- {rule: external-member, group: &g lab@example.com, reason: &r " + long +
			", expires: 2999-01-01}\n" + strings.Repeat(exception, 1000), ""},
	} {
		path := filepath.Join(t.TempDir(), "policy.yaml")
		if err := os.WriteFile(path, []byte(c.policy), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := audit.ReadPolicy(path)
		if (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%s gave %v; want %q", name, err, c.refusal)
		}
	}
}
