package audit_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/audit"
	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/schema"
)

func TestANestedOwnerIsAPlainMemberOfTheParent(t *testing.T) {
	w, want := fixture.NestedOwners(t)
	s, err := w.History().At(t.Context(), history.Ref{})
	if err != nil {
		t.Fatal(err)
	}
	groups, err := archive.ReadAll[schema.Group](t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	nesting, err := audit.LoadNesting(t.Context(), s, groups)
	if err != nil {
		t.Fatal(err)
	}
	for m, err := range archive.Rows[schema.Member](t.Context(), s) {
		if err != nil {
			t.Fatal(err)
		}
		nesting.Add(m)
	}
	got := map[string]string{}
	for _, group := range groups {
		for access := range nesting.Members(group.GroupID) {
			got[access.MemberID+" in "+access.GroupID] = access.Role
		}
	}
	if d := cmp.Diff(want, got); d != "" {
		t.Errorf("(-want +got):\n%s", d)
	}
}
