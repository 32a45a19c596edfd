package report

// ruleTitles says what is wrong when a rule finds something.
var ruleTitles = map[string]string{
	"external-member":     "Someone from outside the organisation is a member",
	"external-owner":      "Someone from outside the organisation owns a group",
	"suspended-member":    "A suspended or archived account is still a member",
	"whole-organisation":  "Everyone in the organisation is a member",
	"no-owner":            "A group has no owner",
	"empty":               "A group has no members",
	"user-created":        "A user, not an admin, created a group",
	"anyone-can-join":     "Anyone on the internet can join a group",
	"anyone-can-view":     "Anyone on the internet can read a group's conversations",
	"anyone-can-post":     "Anyone on the internet can post to a group",
	"hidden":              "Only its own members can find a group",
	"privileged-outsider": "Someone from outside holds a role through a group",
	"privileged-open":     "People can get a role by joining a group without approval",
	"privileged-no-2sv":   "Someone without 2-step verification holds a role through a group",
	"dormant-member":      "A member has not signed in for a long time",
	"conflicting-duties":  "Someone holds duties that must be kept apart",
}
