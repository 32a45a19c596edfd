package history_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/groupsnap/groupsnap/export/history"
	"github.com/groupsnap/groupsnap/export/internal/fixture"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

func TestANestedOwnerIsAPlainMemberOfTheParent(t *testing.T) {
	w := fixture.New(t,
		sandbox.Group{ID: "0vault", Email: "vault@example.com", Members: []sandbox.Member{
			{ID: "0crew", Email: "crew@example.com", Type: "GROUP", Role: "MEMBER"},
			{ID: "2", Email: "joe@example.com", Type: "USER", Role: "MANAGER"},
		}},
		sandbox.Group{ID: "0crew", Email: "crew@example.com", Members: []sandbox.Member{
			{ID: "1", Email: "ida@example.com", Type: "USER", Role: "OWNER"},
			{ID: "2", Email: "joe@example.com", Type: "USER", Role: "OWNER"},
		}},
	)
	w.At("03-01 02:00").Export()
	answer, err := w.History().Access(t.Context(), history.Query{})
	if err != nil {
		t.Fatal(err)
	}
	got := map[string]string{}
	for row := range answer.Rows {
		got[row.MemberID+" in "+row.GroupID] = row.Role
	}
	want := map[string]string{
		"1 in 0crew": "OWNER", "1 in 0vault": "MEMBER",
		"2 in 0crew": "OWNER", "2 in 0vault": "MANAGER",
		"0crew in 0vault": "MEMBER",
	}
	if d := cmp.Diff(want, got); d != "" {
		t.Errorf("(-want +got):\n%s", d)
	}
}
