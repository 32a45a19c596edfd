package auditlog

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

const (
	ofU     = " group=g@x member=u@x"
	added   = " ADD_GROUP_MEMBER" + ofU
	removed = " REMOVE_GROUP_MEMBER" + ofU
	toOwner = " UPDATE_GROUP_MEMBER OLD_VALUE=MEMBER NEW_VALUE=OWNER" + ofU
	toPlain = " UPDATE_GROUP_MEMBER OLD_VALUE=OWNER NEW_VALUE=MEMBER" + ofU
	given   = " groups_enterprise ana add_member_role" + ofU + " member_role="
	taken   = " groups_enterprise ana remove_member_role" + ofU + " member_role="
)

func minuteOf(t time.Time) float64 { return t.Sub(firstSnapshot).Minutes() }

func words(parts ...any) string { return strings.Join(strings.Fields(fmt.Sprintln(parts...)), " ") }

func TestEventsBecomeActionsOnce(t *testing.T) {
	letters := map[Kind]string{Added: "add", Removed: "remove", Banned: "ban", RoleChanged: "role", Deleted: "delete"}
	for name, c := range map[string]struct{ events, want string }{
		"two logs":           {"5 admin ana" + added + "; 5.5 groups_enterprise ana add_member" + ofU, "5 add ana"},
		"one log, twice":     {"5 admin ana" + added + "; 6 admin ana" + added, "5 add ana"},
		"too far apart":      {"5 admin ana" + added + "; 7 admin ana" + added, "5 add ana, 7 add ana"},
		"two actors at once": {"5 admin ana" + added + "; 6 admin ben" + added, "5 add"},
		"the second log lags": {
			"5 admin ana" + added + "; 5.25 admin ana" + removed + "; 5.5 groups_enterprise ana add_member" + ofU +
				"; 5.75 groups_enterprise ana remove_member" + ofU, "5 add ana, 5.25 remove ana",
		},
		"quickly in, out and in": {
			"5 admin ana" + added + "; 5.25 admin ana" + removed + "; 5.5 admin ana" + added,
			"5 add ana, 5.25 remove ana, 5.5 add ana",
		},
		"the group by its id": {"5 admin ana" + added + "; 5 groups_enterprise ana add_member group=01 member=u@x", "5 add ana"},
		"the group by alias":  {"5 admin ana ADD_GROUP_MEMBER group=alias@x member=u@x", "5 add ana"},
		"an id that no row has": {
			"5 admin ana" + added + "; 5 groups_enterprise ana add_member group=g@x member=77", "5 add ana",
		},
		"a deletion that logs its removals": {
			"3 admin ana" + added + "; 5 admin ben DELETE_USER member=u@x; 5.5 admin ben" + removed, "3 add ana, 5.5 remove ben",
		},
		"a deletion that is logged twice": {
			"3 admin ana" + added + "; 5 admin ben DELETE_USER member=u@x; 5.5 admin ben DELETE_USER member=u@x",
			"3 add ana, 5 delete ben",
		},
		"a rename that is logged twice": {
			"3 admin ana" + added + "; 5 admin ben RENAME_USER member=u@x NEW_VALUE=v@x" +
				"; 5.5 admin ben RENAME_USER member=u@x NEW_VALUE=v@x; 9 admin ana REMOVE_GROUP_MEMBER group=g@x member=v@x",
			"3 add ana, 9 remove ana",
		},
		"an address used again": {
			"3 admin ana" + added + "; 5 admin ben DELETE_USER member=u@x; 5.5 admin ana" + added,
			"3 add ana, 5 delete ben | 5.5 add ana",
		},
		"an invitation": {
			"3 groups ben invite_user" + ofU + "; 9 groups u@x accept_invitation group=g@x", "9 add u@x ben",
		},
		"an invitation long before": {
			"-44000 groups ben invite_user" + ofU + "; 9 groups u@x accept_invitation group=g@x", "9 add u@x",
		},
		"an invitation that an admin overtook": {"3 groups ben invite_user" + ofU + "; 9 admin ana" + added, "9 add ana"},
		"a role comes and goes":                {"5" + given + "OWNER; 9" + taken + "OWNER", "5 role ana OWNER, 9 role ana MEMBER"},
		"owner to manager":                     {"5" + taken + "OWNER; 5.5" + given + "MANAGER", "5.5 role ana MANAGER"},
		"manager to owner":                     {"5" + given + "OWNER; 5" + taken + "MANAGER", "5 role ana OWNER"},
		"a lower role goes":                    {"5" + given + "OWNER; 9" + taken + "MANAGER", "5 role ana OWNER"},
		"an owner is a member too":             {"5" + given + "OWNER; 5" + given + "MEMBER", "5 role ana OWNER"},
	} {
		log := explain(c.events).Log
		var memberships []string
		for group, member := range log.Memberships() {
			var actions []string
			for _, a := range log.Membership(group, member) {
				actions = append(actions, words(minuteOf(a.At), letters[a.Kind], a.Actor, a.Value, a.InvitedBy))
			}
			if group.ID != "01" {
				t.Errorf("%s: the group is %+v", name, group)
			}
			memberships = append(memberships, strings.Join(actions, ", "))
		}
		if got := strings.Join(memberships, " | "); got != c.want {
			t.Errorf("%s: got %q; want %q", name, got, c.want)
		}
	}
}
