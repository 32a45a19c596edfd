package history

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/groupsnap/groupsnap/schema"
)

// state is one group with one member, one alias and one name. Empty means absent.
type state struct{ name, alias, role, status string }

func diff(before, after state) (changes []schema.Change) {
	add := func(kind schema.ChangeKind, field, old, current, status string) {
		if old != current {
			changes = append(changes, schema.Change{Kind: kind, GroupID: "g", Field: field, OldValue: old, NewValue: current, MemberStatus: status})
		}
	}
	add(schema.GroupChanged, "name", before.name, after.name, "")
	if before.alias != after.alias {
		add(schema.AliasRemoved, "aliases", before.alias, "", "")
		add(schema.AliasAdded, "aliases", "", after.alias, "")
	}
	switch {
	case before.role == "":
		add(schema.MemberAdded, "", "", after.role, after.status)
	case after.role == "":
		add(schema.MemberRemoved, "", before.role, "", before.status)
	default:
		add(schema.MemberChanged, "role", before.role, after.role, after.status)
		add(schema.MemberChanged, "status", before.status, after.status, after.status)
	}
	return changes
}

func TestNetEqualsTheDifferenceOfTheEnds(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	pick := func(values ...string) string { return values[random.IntN(len(values))] }
	next := func() state {
		return state{pick("A", "B"), pick("", "x", "y"), pick("", "OWNER", "MEMBER"), pick("", "SUSPENDED")}
	}
	order := func(a, b schema.Change) int { return strings.Compare(string(a.Kind)+a.Field, string(b.Kind)+b.Field) }
	for range 2000 {
		first := next()
		last := first
		var recorded []schema.Change
		for range random.IntN(6) {
			now := next()
			recorded, last = append(recorded, diff(last, now)...), now
		}
		got, want := slices.SortedFunc(slices.Values(netChanges(recorded)), order), slices.SortedFunc(slices.Values(diff(first, last)), order)
		if d := cmp.Diff(want, got); d != "" {
			t.Fatalf("%+v\n(-want +got):\n%s", recorded, d)
		}
	}
}

func TestNetOfGroupsThatCameOrWent(t *testing.T) {
	got := netChanges([]schema.Change{
		{Kind: schema.GroupCreated, GroupID: "brief"}, {Kind: schema.GroupDeleted, GroupID: "brief"},
		{Kind: schema.GroupCreated, GroupID: "new", GroupEmail: "a", NewValue: "First"},
		{Kind: schema.GroupChanged, GroupID: "new", GroupEmail: "a", Field: "name", OldValue: "First", NewValue: "Last"},
		{Kind: schema.GroupChanged, GroupID: "new", GroupEmail: "b", Field: "email", OldValue: "a", NewValue: "b"},
		{Kind: schema.SettingChanged, GroupID: "old", GroupEmail: "c", Field: "s", OldValue: "1", NewValue: "2", Actor: "ana"},
		{Kind: schema.SettingChanged, GroupID: "old", GroupEmail: "c", Field: "s", OldValue: "2", NewValue: "3", Actor: "ben"},
	})
	want := []schema.Change{
		{Kind: schema.GroupCreated, GroupID: "new", GroupEmail: "b", NewValue: "Last"},
		{Kind: schema.SettingChanged, GroupID: "old", GroupEmail: "c", Field: "s", OldValue: "1", NewValue: "3"},
	}
	if d := cmp.Diff(want, got); d != "" {
		t.Errorf("(-want +got):\n%s", d)
	}
}
