package auditlog

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/identity"
	"github.com/groupsnap/groupsnap/schema"
)

var firstSnapshot = time.Date(2026, 3, 2, 0, 0, 0, 0, time.UTC)

// logged reads "minute log actor name key=value ...". The keys group, member, app and outcome are the event's own.
func logged(line string) schema.Event {
	words, p := strings.Fields(line), map[string]string{}
	minutes, _ := time.ParseDuration(words[0] + "m")
	for _, pair := range words[4:] {
		key, value, _ := strings.Cut(pair, "=")
		p[key] = value
	}
	parameters, _ := json.Marshal(p)
	return schema.Event{
		EventID: line, EventTime: firstSnapshot.Add(minutes), Application: words[1], Actor: strings.Trim(words[2], "-"), Name: words[3],
		GroupKey: p["group"], MemberKey: p["member"], ActorApp: p["app"], Status: p["outcome"], Parameters: string(parameters),
	}
}

// snapshots are an hour apart, and each takes two minutes.
var snapshots = func() (all []*archive.Snapshot) {
	for i := range 3 {
		at := firstSnapshot.Add(time.Duration(i) * time.Hour)
		all = append(all, &archive.Snapshot{Manifest: archive.Manifest{
			Number: i + 1, StartedAt: at, FinishedAt: at.Add(2 * time.Minute), Collected: []archive.Part{archive.Members},
		}})
	}
	return all
}()

// explain takes events as logged does, with semicolons between. The last snapshot has the group g@x, whose id is 01.
func explain(lines string, changes ...schema.Change) *Explainer {
	events := &Events{}
	for line := range strings.FieldsFuncSeq(lines, func(r rune) bool { return r == ';' }) {
		events.Add(new(logged(line)))
	}
	evidence := identity.NewEvidence(snapshots)
	evidence.AddAddressChanges(events.AddressChanges())
	evidence.AddGroup(&schema.Group{GroupID: "01", Email: "g@x", Aliases: []string{"alias@x"}, ReadAt: snapshots[2].StartedAt})
	for i := range changes {
		evidence.AddChange(&changes[i])
	}
	directory := evidence.Directory()
	return &Explainer{events.Resolve(directory), directory, snapshots}
}

func TestWhoMadeAChange(t *testing.T) {
	member := func(kind schema.ChangeKind, field, value string) schema.Change {
		return schema.Change{Kind: kind, MemberID: "7", MemberEmail: "u@x", Field: field, NewValue: value}
	}
	setting := func(name, value string) schema.Change {
		return schema.Change{Kind: schema.SettingChanged, Field: name, NewValue: value}
	}
	addition, removal := member(schema.MemberAdded, "", ""), member(schema.MemberRemoved, "", "")
	const u, add, remove = " group=g@x member=u@x", " ADD_GROUP_MEMBER group=g@x member=u@x", " REMOVE_GROUP_MEMBER group=g@x member=u@x"
	for name, c := range map[string]struct {
		change       schema.Change
		events, want string
	}{
		"no event":                               {addition, "", ""},
		"one event":                              {addition, "5 admin ana" + add, "ana"},
		"before the window":                      {addition, "-5 admin ana" + add, ""},
		"another member":                         {addition, "5 admin ana ADD_GROUP_MEMBER group=g@x member=other@x", ""},
		"another kind":                           {addition, "5 admin ana UPDATE_GROUP_MEMBER" + u, ""},
		"no actor":                               {addition, "5 admin -" + add, ""},
		"through an app":                         {addition, "5 admin ana" + add + " app=Sync", "ana Sync"},
		"by ids":                                 {addition, "5 groups_enterprise ana add_member group=01 member=7", "ana"},
		"self-service":                           {addition, "5 groups u@x join group=g@x", "u@x"},
		"joined by mail":                         {addition, "5 groups u@x join_via_mail group=g@x", "u@x"},
		"approved":                               {addition, "5 groups ben approve_join_request" + u, "ben"},
		"undone, and not redone":                 {addition, "5 admin ana" + add + "; 6 admin ben" + remove, ""},
		"a removal was lost":                     {addition, "5 admin ana" + add + "; 7 admin ben" + add, "ben"},
		"two actors at once":                     {addition, "5 admin ana" + add + "; 5.5 admin ben" + add, ""},
		"undone and redone":                      {addition, "5 admin ana" + add + "; 7 admin ana" + remove + "; 9 admin ben" + add, "ben"},
		"too late for the snapshot":              {addition, "5 admin ana" + add + "; 61 admin ben" + remove, "ana"},
		"the first removal":                      {removal, "5 admin ana" + remove + "; 7 admin ben" + add + "; 9 admin ben" + remove, "ana"},
		"the first removal was lost":             {removal, "7 admin ben" + add + "; 9 admin ben" + remove, ""},
		"added in time for the earlier snapshot": {removal, "1 admin ben" + add + "; 9 admin ana" + remove, "ana"},
		"the last role": {member(schema.MemberChanged, "role", "MEMBER"), "5 admin ana UPDATE_GROUP_MEMBER NEW_VALUE=MANAGER" + u +
			"; 9 groups_enterprise ben remove_member_role member_role=MANAGER" + u, "ben"},
		"a setting by two": {setting("replyTo", "X"), "5 groups ana change_post_replies_setting group=g@x; " +
			"9 groups ben change_post_replies_setting group=g@x", ""},
		"one was skipped":         {addition, "5 admin ana" + add + "; 7 admin ben" + add + " outcome=SKIPPED", "ana"},
		"two logs":                {addition, "5 groups_enterprise ana add_member" + u + "; 5.01 admin ana" + add + " app=Sync", "ana Sync"},
		"renamed afterwards":      {addition, "5 admin ana ADD_GROUP_MEMBER group=g@x member=old@x; 6 admin ben RENAME_USER member=old@x NEW_VALUE=u@x", "ana"},
		"someone else's address":  {addition, "5 admin ana" + add + "; 6 admin ben DELETE_USER member=u@x", ""},
		"left by mail":            {removal, "5 groups u@x unsubscribe_via_mail group=g@x; 6 admin ben DELETE_GROUP group=g@x", "u@x"},
		"the user was deleted":    {removal, "6 admin ben DELETE_USER member=u@x", "ben"},
		"a removal that failed":   {removal, "5 admin ana" + remove + " outcome=FAILED; 6 admin ben DELETE_USER member=u@x", "ben"},
		"a ban that failed":       {removal, "5 groups ana ban_user_with_moderation status=failed" + u, ""},
		"a new role":              {member(schema.MemberChanged, "role", "OWNER"), "5 admin ana UPDATE_GROUP_MEMBER NEW_VALUE=OWNER" + u, "ana"},
		"another role":            {member(schema.MemberChanged, "role", "OWNER"), "5 admin ana UPDATE_GROUP_MEMBER NEW_VALUE=MANAGER" + u, ""},
		"suspended":               {member(schema.MemberChanged, "status", "SUSPENDED"), "5 admin ana SUSPEND_USER member=u@x", "ana"},
		"archived":                {member(schema.MemberChanged, "status", "ARCHIVED"), "5 admin ana ARCHIVE_USER member=u@x", "ana"},
		"restored":                {member(schema.MemberChanged, "status", "ACTIVE"), "5 admin ana UNSUSPEND_USER member=u@x", "ana"},
		"restored, by the log":    {member(schema.MemberChanged, "status", "SUSPENDED"), "5 admin ana UNSUSPEND_USER member=u@x", ""},
		"a setting":               {setting("whoCanJoin", "X"), "5 admin ana CHANGE_GROUP_SETTING group=g@x SETTING_NAME=WHO_CAN_JOIN NEW_VALUE=X", "ana"},
		"a permission on the web": {setting("whoCanBanUsers", "X"), "5 groups ana change_acl_permission group=g@x acl_permission=can_ban_users", "ana"},
		"spam moderation":         {setting("spamModerationLevel", "X"), "5 groups ana change_spam_moderation_setting group=g@x", "ana"},
		"replies":                 {setting("replyTo", "X"), "5 groups ana change_post_replies_setting group=g@x", "ana"},
		"a new footer":            {setting("customFooterText", "X"), "5 groups ana add_info_setting group=g@x info_setting=custom_footer", "ana"},
		"another setting":         {setting("whoCanJoin", "X"), "5 groups ana change_post_replies_setting group=g@x", ""},
	} {
		change := c.change
		change.Stamp = snapshots[1].Stamp()
		change.Since = firstSnapshot
		change.GroupID = "01"
		change.GroupEmail = "g@x"
		explain(c.events, change).Attribute(&change)
		got := strings.TrimSpace(fmt.Sprint(change.Actor, " ", change.ActorApp))
		if got != c.want || (change.ChangedAt != nil) != (c.want != "" || name == "no actor" || name == "two actors at once") {
			t.Errorf("%s: got %q at %v; want %q", name, got, change.ChangedAt, c.want)
		}
	}
}
