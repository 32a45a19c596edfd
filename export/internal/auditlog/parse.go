package auditlog

import (
	"cmp"
	"slices"
	"strings"
	"unique"

	jsonv2 "github.com/go-json-experiment/json"

	"github.com/groupsnap/groupsnap/schema"
)

var kinds = map[string]Kind{
	"CREATE_GROUP": Created, "create_group": Created,
	"DELETE_GROUP": Deleted, "delete_group": Deleted, "DELETE_USER": Deleted,
	"CHANGE_GROUP_EMAIL": Renamed, "RENAME_USER": Renamed,
	"CHANGE_GROUP_NAME": Edited, "CHANGE_GROUP_DESCRIPTION": Edited,

	"CHANGE_GROUP_SETTING": Configured, "change_basic_setting": Configured, "change_acl_permission": Configured,
	"change_info_setting": Configured, "change_security_setting": Configured,
	"add_info_setting": Configured, "remove_info_setting": Configured,
	"change_spam_moderation_setting": Configured, "change_post_replies_setting": Configured,

	"invite_user": Invited, "reinvite_user": Invited, "invite_member": Invited,

	"ADD_GROUP_MEMBER": Added, "add_user": Added, "add_member": Added,
	"approve_join_request": Added, "join": Added, "accept_invitation": Added, "join_via_mail": Added,

	"REMOVE_GROUP_MEMBER": Removed, "remove_user": Removed, "remove_member": Removed, "unsubscribe_via_mail": Removed,
	"ban_user_with_moderation": Banned, "ban_member_with_moderation": Banned,

	"UPDATE_GROUP_MEMBER": RoleChanged, "add_member_role": RoleChanged, "remove_member_role": RoleChanged,

	"SUSPEND_USER": StatusChanged, "UNSUSPEND_USER": StatusChanged,
	"ARCHIVE_USER": StatusChanged, "UNARCHIVE_USER": StatusChanged,
}

// doneByTheMember names the events in which the actor is the member.
var doneByTheMember = []string{"join", "accept_invitation", "join_via_mail", "unsubscribe_via_mail"}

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

// IsAboutAccount is true for the admin log's events about users that show in groups.
func IsAboutAccount(name string) bool {
	return strings.HasSuffix(name, "_USER") && (kinds[name] != 0 || name == "UNDELETE_USER")
}

// Names lists the names of the events that can be actions of some kinds, as hints for reading stored events.
func Names(wanted ...Kind) (names []string) {
	for name, kind := range kinds {
		if slices.Contains(wanted, kind) {
			names = append(names, name)
		}
	}
	if slices.Contains(wanted, Renamed) {
		names = append(names, "change_info_setting")
	}
	return names
}

// foldName makes WHO_CAN_JOIN, who_can_join and whoCanJoin equal.
func foldName(name string) string {
	folded := strings.ToLower(strings.ReplaceAll(name, "_", ""))
	return cmp.Or(webNames[folded], folded)
}

// parameters are those that say something. The admin log's are in upper case.
type parameters struct {
	AdminNew     string `json:"NEW_VALUE"`
	AdminOld     string `json:"OLD_VALUE"`
	AdminSetting string `json:"SETTING_NAME"`

	New             string `json:"new_value"`
	Old             string `json:"old_value"`
	Role            string `json:"member_role"`
	Status          string `json:"status"`
	BasicSetting    string `json:"basic_setting"`
	Permission      string `json:"acl_permission"`
	InfoSetting     string `json:"info_setting"`
	SecuritySetting string `json:"security_setting"`
}

// parse returns nil for an event that did nothing, or that does not say to whom.
func parse(event *schema.Event) *Action {
	if kinds[event.Name] == 0 {
		return nil
	}
	var p parameters
	if !isPlainMove(event) {
		if err := jsonv2.Unmarshal([]byte(event.Parameters), &p); err != nil {
			return nil
		}
	}
	// A ban gives its outcome as a parameter.
	if event.Status == "FAILED" || event.Status == "SKIPPED" || strings.EqualFold(p.Status, "failed") {
		return nil
	}
	a := &Action{
		Kind: kinds[event.Name], At: event.EventTime, Actor: shared(event.Actor), App: shared(event.ActorApp),
		SubjectKey: event.GroupKey, lastAt: event.EventTime, logs: logBits[event.Application],
	}
	switch a.Kind {
	case Invited, Added, RoleChanged, Banned, Removed:
		a.readMembership(event, &p)
		if a.SubjectKey == "" || a.MemberKey == "" {
			return nil
		}
		return a
	case Edited:
		a.Field = foldName(strings.TrimPrefix(event.Name, "CHANGE_GROUP_"))
		a.Value = p.AdminNew
	case Configured:
		a.readSetting(ownSettings[event.Name], &p)
	case StatusChanged:
		a.Value = statuses[event.Name]
	case Created, Deleted, Renamed:
	}
	a.isAboutAccount = event.GroupKey == ""
	a.SubjectKey = cmp.Or(a.SubjectKey, event.MemberKey)
	if a.Kind == Renamed {
		a.Value = strings.ToLower(strings.TrimSpace(cmp.Or(p.AdminNew, p.New)))
		if old := strings.ToLower(cmp.Or(p.AdminOld, p.Old)); strings.Contains(old, "@") {
			a.SubjectKey = old
		}
	}
	if a.SubjectKey == "" {
		return nil
	}
	return a
}

// isPlainMove is true for an addition or removal whose parameters say only who and where. Most events are that.
func isPlainMove(event *schema.Event) bool {
	has := func(text string) bool { return strings.Contains(event.Parameters, text) }
	return (kinds[event.Name] == Added || kinds[event.Name] == Removed) && !has("_VALUE") && !has("_role") && !has("status")
}

// shared keeps one copy of a value that thousands of events repeat.
func shared(text string) string {
	if text == "" {
		return ""
	}
	return unique.Make(text).Value()
}

func (a *Action) readMembership(event *schema.Event, p *parameters) {
	a.MemberKey = event.MemberKey
	if slices.Contains(doneByTheMember, event.Name) {
		a.MemberKey = cmp.Or(a.MemberKey, event.Actor)
	}
	a.isAcceptance = event.Name == "accept_invitation"
	a.Value = highestRole(cmp.Or(p.AdminNew, p.Role))
	a.OldValue = highestRole(p.AdminOld)
	// In the Groups app every member has the role MEMBER, and the higher roles are added to it.
	switch {
	case event.Name == "remove_member_role":
		a.OldValue = a.Value
		a.Value = schema.RoleMember
		a.isDemotion = true
	case event.Name == "add_member_role" && a.Value == schema.RoleMember:
		a.isDemotion = true
	}
}

func highestRole(list string) string {
	for _, role := range []string{schema.RoleOwner, schema.RoleManager, schema.RoleMember} {
		if list != "" && slices.Contains(strings.Split(strings.ToUpper(list), ","), role) {
			return role
		}
	}
	return ""
}

func (a *Action) readSetting(own string, p *parameters) {
	a.Field = foldName(cmp.Or(own, p.AdminSetting, p.BasicSetting, p.Permission, p.InfoSetting, p.SecuritySetting))
	a.Value = p.AdminNew
	switch {
	case a.Field == "email":
		a.Kind = Renamed
		a.Field = ""
	case a.Field == "name", a.Field == "description":
		a.Kind = Edited
		a.Value = cmp.Or(a.Value, p.New)
	case p.New == "true", p.New == "false":
		a.Value = p.New
	}
}
