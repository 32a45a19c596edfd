package actors

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

// twinGap is how far apart two logs may stamp one action.
const twinGap = time.Minute

type verb int

const (
	created    verb = iota + 1
	deleted         // a group or a user
	renamed         // a group or a user; value is the new address
	edited          // field is name or description
	configured      // field is a setting's folded name
	added
	removed
	promoted // any change of role
	restated // a user; value is the status that their memberships get
)

// act is what one audit event says happened, in the same terms for all three logs.
type act struct {
	verb    verb
	subject string // the group's address or id; for deleted and renamed it can be a user
	member  string
	field   string
	value   string // the new value, or "" if the event does not give it in Directory terms
	actor   string
	app     string // through which the actor acted

	at, lastAt time.Time // when the first and the last log stamped it
	logs       []string
}

var verbs = map[string]verb{
	"CREATE_GROUP": created, "create_group": created,
	"DELETE_GROUP": deleted, "delete_group": deleted, "DELETE_USER": deleted,
	"CHANGE_GROUP_EMAIL": renamed, "RENAME_USER": renamed,
	"CHANGE_GROUP_NAME": edited, "CHANGE_GROUP_DESCRIPTION": edited,

	"CHANGE_GROUP_SETTING": configured, "change_basic_setting": configured, "change_acl_permission": configured,
	"change_info_setting": configured, "change_security_setting": configured,
	"add_info_setting": configured, "remove_info_setting": configured,
	"change_spam_moderation_setting": configured, "change_post_replies_setting": configured,

	"ADD_GROUP_MEMBER": added, "add_user": added, "add_member": added,
	"approve_join_request": added, "join": added, "accept_invitation": added, "join_via_mail": added,

	"REMOVE_GROUP_MEMBER": removed, "remove_user": removed, "remove_member": removed,
	"ban_user_with_moderation": removed, "ban_member_with_moderation": removed, "unsubscribe_via_mail": removed,

	"UPDATE_GROUP_MEMBER": promoted, "add_member_role": promoted, "remove_member_role": promoted,

	"SUSPEND_USER": restated, "UNSUSPEND_USER": restated, "ARCHIVE_USER": restated, "UNARCHIVE_USER": restated,
}

// ownDoing names the events in which the actor is the member.
var ownDoing = []string{"join", "accept_invitation", "join_via_mail", "unsubscribe_via_mail"}

// statuses gives the status that an event leaves a user in. One who is unarchived can still be suspended.
var statuses = map[string]string{
	"SUSPEND_USER": schema.StatusSuspended, "UNSUSPEND_USER": "ACTIVE", "ARCHIVE_USER": schema.StatusArchived,
}

// ownSettings gives the setting, folded, of the events that are about one only.
var ownSettings = map[string]string{
	"change_spam_moderation_setting": "spammoderationlevel", "change_post_replies_setting": "replyto",
}

// webNames gives the Settings API's name, folded, for names that the web logs spell otherwise.
var webNames = map[string]string{
	"canjoin": "whocanjoin", "canpost": "whocanpostmessage", "canviewtopics": "whocanviewgroup",
	"canviewmembers": "whocanviewmembership", "cancontactowner": "whocancontactowner",
	"canaddmembers": "whocanadd", "canapprovemembers": "whocanapprovemembers", "canbanusers": "whocanbanusers",
	"caninvitemembers": "whocaninvite", "customfooter": "customfootertext", "customreplytoaddress": "customreplyto",
	"groupname": "name", "displayname": "name", "groupdescription": "description", "groupemail": "email",
}

// foldName makes WHO_CAN_JOIN, who_can_join and whoCanJoin equal.
func foldName(name string) string {
	folded := strings.ToLower(strings.ReplaceAll(name, "_", ""))
	return cmp.Or(webNames[folded], folded)
}

func parseAct(event schema.Event) (*act, bool) {
	var p map[string]string
	if verbs[event.Name] == 0 || json.Unmarshal([]byte(event.Parameters), &p) != nil {
		return nil, false
	}
	// A ban gives its outcome as a parameter.
	if event.Status == "FAILED" || event.Status == "SKIPPED" || strings.EqualFold(p["status"], "failed") {
		return nil, false
	}
	a := &act{
		verb: verbs[event.Name], subject: event.GroupKey, actor: event.Actor, app: event.ActorApp,
		at: event.EventTime, lastAt: event.EventTime, logs: []string{event.Application},
	}
	switch a.verb {
	case added, removed, promoted:
		if a.member = event.MemberKey; slices.Contains(ownDoing, event.Name) {
			a.member = cmp.Or(a.member, event.Actor)
		}
		role := strings.ToUpper(cmp.Or(p["NEW_VALUE"], p["member_role"]))
		if event.Name != "remove_member_role" &&
			slices.Contains([]string{schema.RoleOwner, schema.RoleManager, schema.RoleMember}, role) {
			a.value = role
		}
		return a, a.subject != "" && a.member != ""
	case edited:
		a.field, a.value = foldName(strings.TrimPrefix(event.Name, "CHANGE_GROUP_")), p["NEW_VALUE"]
	case configured:
		a.readSetting(ownSettings[event.Name], p)
	case restated:
		a.value = statuses[event.Name]
	case created, deleted, renamed:
	}
	a.subject = cmp.Or(a.subject, event.MemberKey)
	if a.verb == renamed {
		a.value = strings.ToLower(strings.TrimSpace(cmp.Or(p["NEW_VALUE"], p["new_value"])))
		if old := strings.ToLower(cmp.Or(p["OLD_VALUE"], p["old_value"])); strings.Contains(old, "@") {
			a.subject = old
		}
	}
	return a, a.subject != ""
}

func (a *act) readSetting(own string, p map[string]string) {
	a.field = foldName(cmp.Or(own, p["SETTING_NAME"],
		p["basic_setting"], p["acl_permission"], p["info_setting"], p["security_setting"]))
	a.value = p["NEW_VALUE"]
	switch web := p["new_value"]; {
	case a.field == "email":
		a.verb, a.field = renamed, ""
	case a.field == "name", a.field == "description":
		a.verb, a.value = edited, cmp.Or(a.value, web)
	case web == "true", web == "false":
		a.value = web
	}
}

// parseActs returns the acts in order of time, with one action in two logs as one act.
func parseActs(events []schema.Event) []*act {
	events = slices.SortedFunc(slices.Values(events), func(a, b schema.Event) int {
		return cmp.Or(a.EventTime.Compare(b.EventTime), cmp.Compare(a.EventID, b.EventID))
	})
	type action struct {
		verb                          verb
		subject, member, field, actor string
	}
	var acts []*act
	earlier := map[action][]*act{}
	for _, event := range events {
		a, ok := parseAct(event)
		if !ok {
			continue
		}
		same := action{a.verb, a.subject, a.member, a.field, a.actor}
		if twin := a.twinAmong(earlier[same]); twin != nil {
			twin.lastAt, twin.logs, twin.value = a.at, append(twin.logs, event.Application), cmp.Or(twin.value, a.value)
			twin.app = cmp.Or(twin.app, a.app)
			continue
		}
		acts, earlier[same] = append(acts, a), append(earlier[same], a)
	}
	return acts
}

// twinAmong returns the latest of the like acts that another log stamped just before a.
func (a *act) twinAmong(like []*act) *act {
	for _, other := range slices.Backward(like) {
		if a.at.Sub(other.at) > twinGap {
			break
		}
		if !slices.Contains(other.logs, a.logs[0]) && (a.value == "" || other.value == "" || a.value == other.value) {
			return other
		}
	}
	return nil
}
