package history_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
)

func TestANestedOwnerIsAPlainMemberOfTheParent(t *testing.T) {
	w, want := fixture.NestedOwners(t)
	answer, err := w.History().Access(t.Context(), history.Query{})
	if err != nil {
		t.Fatal(err)
	}
	got := map[string]string{}
	for row := range answer.Rows {
		got[row.MemberID+" in "+row.GroupID] = row.Role
	}
	if d := cmp.Diff(want, got); d != "" {
		t.Errorf("(-want +got):\n%s", d)
	}
}
