package history

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/schema"
)

var refs = map[string]string{
	"2026-03-31":                  "2026-04-01T00:00:00Z",
	"2026-03-31 17:00":            "2026-03-31T17:01:00Z",
	"2026-03-31 17:00:05 UTC":     "2026-03-31T17:00:06Z",
	"2026-03-31T17:00:00+02:00":   "2026-03-31T15:00:01Z",
	"2026-03-31t17:00:00.000123z": "2026-03-31T17:00:00.000123001Z",
	"0":                           "", "-1": "", "": "", "2026-02-30": "", "03/04/2026": "", "0000-12-31": "",
}

func TestRefs(t *testing.T) {
	for text, end := range refs {
		var ref Ref
		if err := ref.Set(text); (err == nil) != (end != "") || err == nil && ref.end.UTC().Format(time.RFC3339Nano) != end {
			t.Errorf("%q gave %v, %v; want %q", text, ref.end, err, end)
		}
	}
}

func FuzzRef(f *testing.F) {
	for text := range refs {
		f.Add(text)
	}
	f.Add("latest")
	f.Add("7")
	f.Fuzz(func(t *testing.T, text string) {
		var ref Ref
		// The zero Ref means the latest, so nothing else may parse to it.
		if ref.Set(text) == nil && (ref.number < 0 || ref.number == 0 && ref.end.IsZero() && !strings.EqualFold(strings.TrimSpace(text), "latest")) {
			t.Errorf("%q gave %+v", text, ref)
		}
	})
}

func TestGaps(t *testing.T) {
	var snapshots []*archive.Snapshot
	for i, hour := range []int64{0, 24, 49, 50, 72, 120, 144} {
		snapshots = append(snapshots, &archive.Snapshot{Manifest: archive.Manifest{Number: i + 1, StartedAt: time.Unix(hour*3600, 0)}})
	}
	if gaps := Gaps(snapshots); len(gaps) != 1 || gaps[0].After.Number != 6 || gaps[0].Usual != 24*time.Hour || Gaps(snapshots[:1]) != nil {
		t.Errorf("got %+v", gaps)
	}
}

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
		got, want := slices.SortedFunc(slices.Values(Net(recorded)), order), slices.SortedFunc(slices.Values(diff(first, last)), order)
		if d := cmp.Diff(want, got); d != "" {
			t.Fatalf("%+v\n(-want +got):\n%s", recorded, d)
		}
	}
}

func TestNetOfGroupsThatCameOrWent(t *testing.T) {
	got := Net([]schema.Change{
		{Kind: schema.GroupCreated, GroupID: "brief"}, {Kind: schema.GroupDeleted, GroupID: "brief"},
		{Kind: schema.GroupCreated, GroupID: "new", GroupEmail: "a"}, {Kind: schema.GroupChanged, GroupID: "new", GroupEmail: "b", Field: "email", OldValue: "a", NewValue: "b"},
		{Kind: schema.SettingChanged, GroupID: "old", GroupEmail: "c", Field: "s", OldValue: "1", NewValue: "2", Actor: "ana"},
		{Kind: schema.SettingChanged, GroupID: "old", GroupEmail: "c", Field: "s", OldValue: "2", NewValue: "3", Actor: "ben"},
	})
	want := []schema.Change{
		{Kind: schema.GroupCreated, GroupID: "new", GroupEmail: "b"},
		{Kind: schema.SettingChanged, GroupID: "old", GroupEmail: "c", Field: "s", OldValue: "1", NewValue: "3"},
	}
	if d := cmp.Diff(want, got); d != "" {
		t.Errorf("(-want +got):\n%s", d)
	}
}
