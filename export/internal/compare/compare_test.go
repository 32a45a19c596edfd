package compare

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

func describe(changes []schema.Change) string {
	var lines []string
	for _, c := range changes {
		lines = append(lines, strings.Join(strings.Fields(fmt.Sprintf("%s %s %s %s>%s", c.Kind, c.MemberEmail, c.Field, c.OldValue, c.NewValue)), " "))
	}
	return strings.Join(lines, "; ")
}

// members reads id/address/role/status, for each member.
func members(text string) (rows []schema.Member) {
	for word := range strings.FieldsSeq(text) {
		f := strings.Split(word+"///", "/")
		rows = append(rows, schema.Member{MemberID: f[0], Email: f[1], Role: f[2], Status: f[3]})
	}
	return rows
}

func TestMembers(t *testing.T) {
	for name, c := range map[string]struct{ before, now, want string }{
		"order and repeats":          {"1/a 2/b", "2/b 1/a 1/a", ""},
		"added and removed":          {"1/a/OWNER", "2/b/MEMBER", "member_removed a OWNER>; member_added b >MEMBER"},
		"a rename":                   {"1/a", "1/b", "member_changed b email a>b"},
		"another account's address":  {"1/a/M", "2/a/M", "member_removed a M>; member_added a >M"},
		"role and status":            {"1/a/M/ACTIVE", "1/a/O/SUSPENDED", "member_changed a role M>O; member_changed a status ACTIVE>SUSPENDED"},
		"no id":                      {"1/a", "/a", ""},
		"no address":                 {"1/a", "1/", ""},
		"no role or status":          {"1/a/OWNER/SUSPENDED", "1/a", ""},
		"a status that was unknown":  {"1/a/M", "1/a/M/SUSPENDED", ""},
		"one of an account's two":    {"1/a/M 1/b/M", "1/b/M", "member_removed a M>"},
		"two who swap their address": {"1/a 2/b", "2/a 1/b", "member_changed a email b>a; member_changed b email a>b"},
	} {
		before := members(c.before)
		if got := describe(Members(schema.Group{}, before, KeepKnown(before, members(c.now)), time.Time{})); got != c.want {
			t.Errorf("%s: got %q; want %q", name, got, c.want)
		}
	}
}

func TestGroup(t *testing.T) {
	for name, c := range map[string]struct {
		before, now schema.Group
		withCount   bool
		want        string
	}{
		"the etag":                {schema.Group{Etag: "1"}, schema.Group{Etag: "2"}, true, ""},
		"the count, on request":   {schema.Group{}, schema.Group{DirectMembersCount: 1}, true, "group_changed direct_members_count 0>1"},
		"the count, otherwise":    {schema.Group{}, schema.Group{DirectMembersCount: 1}, false, ""},
		"a name":                  {schema.Group{Name: "A"}, schema.Group{Name: "B"}, false, "group_changed name A>B"},
		"a name that was unknown": {schema.Group{}, schema.Group{Name: "B"}, false, ""},
		"a cleared description":   {schema.Group{Description: "x"}, schema.Group{}, false, "group_changed description x>"},
		"aliases": {schema.Group{Aliases: []string{"a", "b"}}, schema.Group{Aliases: []string{"b", "c"}}, false,
			"alias_removed aliases a>; alias_added aliases >c"},
	} {
		if got := describe(Group(c.before, c.now, c.withCount)); got != c.want {
			t.Errorf("%s: got %q; want %q", name, got, c.want)
		}
	}
}

func TestSettings(t *testing.T) {
	one := func(name, value string) []schema.Setting { return []schema.Setting{{Setting: name, Value: value}} }
	for name, c := range map[string]struct {
		before, now []schema.Setting
		want        string
	}{
		"a value":                 {one("a", "1"), one("a", "2"), "setting_changed a 1>2"},
		"empty equals absent":     {one("a", ""), one("b", ""), ""},
		"a copy of the group's":   {one("name", "A"), one("name", "B"), ""},
		"one comes, another goes": {one("a", "1"), one("b", "2"), "setting_changed a 1>; setting_changed b >2"},
	} {
		if got := describe(Settings(schema.Group{}, c.before, c.now, time.Time{})); got != c.want {
			t.Errorf("%s: got %q; want %q", name, got, c.want)
		}
	}
}
