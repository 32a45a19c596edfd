package actors

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

func TestTheAccessViewKnowsEveryEvent(t *testing.T) {
	views := schema.Views("p.d", nil)
	query := views[slices.IndexFunc(views, func(v schema.View) bool { return v.Name == "access_intervals" })].Query
	for name, verb := range verbs {
		// Taking a role away does not say which is left.
		if name == "remove_member_role" || verb == edited || verb == configured || verb == restated {
			continue
		}
		if !strings.Contains(query, "'"+name+"'") {
			t.Errorf("access_intervals.sql lacks %s", name)
		}
	}
}

func TestDeedsTraceAddresses(t *testing.T) {
	at := func(hour int) time.Time { return time.Date(2026, 3, 1, hour, 0, 0, 0, time.UTC) }
	event := func(hour int, name, group, member, parameters string) schema.Event {
		return schema.Event{EventTime: at(hour), Application: "admin", Name: name, GroupKey: group, MemberKey: member, Parameters: "{" + parameters + "}"}
	}
	add := func(hour int, group string) schema.Event { return event(hour, "ADD_GROUP_MEMBER", group, "ida@x", "") }
	seen := func(hour int, address, id string) Claim {
		return Claim{Address: address, ID: id, At: at(hour), Until: at(hour)}
	}
	byID := event(1, "add_member", "a@x", "77", "")
	byID.Application = "groups_enterprise"
	for name, c := range map[string]struct {
		events []schema.Event
		claims []Claim
		want   string // the group's id for each addition
	}{
		"before two renames": {[]schema.Event{
			add(1, "a@x"), event(2, "CHANGE_GROUP_EMAIL", "a@x", "", `"NEW_VALUE":"b@x"`), event(3, "CHANGE_GROUP_EMAIL", "b@x", "", `"NEW_VALUE":"c@x"`),
		}, []Claim{seen(9, "c@x", "1")}, "[1]"},
		"an address used again": {[]schema.Event{add(1, "a@x"), event(2, "DELETE_GROUP", "a@x", "", ""), add(3, "a@x")}, []Claim{seen(9, "a@x", "2")}, "[ 2]"},
		"a lost handover":       {[]schema.Event{add(1, "a@x"), add(5, "a@x"), add(10, "a@x")}, []Claim{seen(2, "a@x", "1"), seen(9, "a@x", "2")}, "[1 ? 2]"},
		"an alias":              {[]schema.Event{add(1, "alias@x")}, nil, "[3]"},
		"a twin by id":          {[]schema.Event{add(1, "a@x"), byID}, []Claim{seen(9, "a@x", "1")}, "[1]"},
	} {
		var got []string
		for _, d := range NewLog(c.events).Deeds(c.claims, map[string]string{"alias@x": "3"}) {
			if d.Kind == Added && d.Subject.Unsure {
				got = append(got, "?")
			} else if d.Kind == Added {
				got = append(got, d.Subject.ID)
			}
		}
		if fmt.Sprint(got) != c.want {
			t.Errorf("%s: got %v; want %s", name, got, c.want)
		}
	}
}
