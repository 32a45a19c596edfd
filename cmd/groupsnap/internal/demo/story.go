package demo

const (
	admin  = "it.admin@example.com"
	groups = "/admin/directory/v1/groups"
	users  = "/admin/directory/v1/users"
	weeks  = 6

	// The days on which two people leave.
	samLeaves   = 16
	graceLeaves = 27
	// Audited is the day that the auditor asks about: an outsider has just got into finance@, and Sam is at last removed.
	Audited = 25
	// LastDay is that of the last snapshot.
	LastDay = weeks * 7
)

// edit is one request to the sandbox, on a day and at an hour counted from the first snapshot.
type edit struct {
	day          int
	hour         int
	actor        string
	method, path string
	body         string
}

// The story has access that ended before the first snapshot, a rename, two leavers, someone who left a group and came
// back, an outsider who gets in through a nested group, access that lasts one hour, a new grant, and groups opened up.
// It must be in order of time.
var story = []edit{
	{-13, 9, admin, "PATCH", "/groups/v1/groups/finance@example.com", `{"allowExternalMembers":"true"}`},
	{-12, 9, "jon.berg@example.com", "POST", groups + "/finance@example.com/members", `{"email":"nina.roth@example.com"}`},
	{-5, 17, "jon.berg@example.com", "DELETE", groups + "/finance@example.com/members/nina.roth@example.com", ``},
	{2, 9, "ana.silva@example.com", "POST", groups + "/mobile@example.com/members", `{"email":"noah.stein@example.com"}`},
	{2, 10, "ana.silva@example.com", "POST", groups + "/data@example.com/members", `{"email":"fatima.noor@example.com"}`},
	{4, 14, admin, "POST", groups + "/security@example.com/aliases", `{"alias":"psirt@example.com"}`},
	{8, 11, admin, "PATCH", groups + "/marketing@example.com", `{"email":"growth@example.com","name":"Growth"}`},
	{10, 15, "mia.lund@example.com", "POST", groups + "/growth@example.com/members", `{"email":"luis.vega@example.com"}`},
	{11, 8, "ada.quinn@example.com", "POST", groups + "/climbing@example.com/members", `{"email":"ada.quinn@example.com"}`},
	{samLeaves, 17, admin, "PATCH", users + "/sam.reed@example.com", `{"suspended":true}`},
	{17, 9, "ben.ito@example.com", "DELETE", groups + "/platform@example.com/members/sam.reed@example.com", ``},
	{17, 11, "lena.fox@example.com", "DELETE", groups + "/accounts-payable@example.com/members/kim.park@example.com", ``},
	{20, 15, "lena.fox@example.com", "POST", groups + "/accounts-payable@example.com/members",
		`{"email":"kim.park@example.com"}`},
	{22, 10, admin, "POST", groups, `{"email":"audit-prep@example.com","name":"Audit preparation"}`},
	{22, 11, admin, "POST", groups + "/audit-prep@example.com/members", `{"email":"ruth.adler@example.com","role":"OWNER"}`},
	{22, 12, admin, "POST", groups + "/audit-prep@example.com/members", `{"email":"lena.fox@example.com"}`},
	{24, 13, "lena.fox@example.com", "POST", groups + "/accounts-payable@example.com/members",
		`{"email":"temp@bookkeepers.example"}`},
	{Audited, 16, "jon.berg@example.com", "DELETE", groups + "/finance@example.com/members/sam.reed@example.com", ``},
	{graceLeaves, 18, admin, "PATCH", users + "/grace.obi@example.com", `{"archived":true}`},
	{29, 10, admin, "POST", "/sandbox/grants",
		`{"group":"audit-prep@example.com","source":"workspace","role":"Audit Reader"}`},
	{30, 12, "ben.ito@example.com", "POST", groups + "/prod-access@example.com/members", `{"email":"cole.diaz@example.com"}`},
	{30, 13, "ben.ito@example.com", "DELETE", groups + "/prod-access@example.com/members/cole.diaz@example.com", ``},
	{32, 9, "priya.nair@example.com", "PATCH", "/groups/v1/groups/product-feedback@example.com",
		`{"whoCanJoin":"ANYONE_CAN_JOIN","whoCanViewGroup":"ANYONE_CAN_VIEW"}`},
	{33, 9, "priya.nair@example.com", "PATCH", "/groups/v1/groups/support@example.com",
		`{"whoCanJoin":"ALL_IN_DOMAIN_CAN_JOIN"}`},
	{37, 10, admin, "DELETE", groups + "/launch-2024@example.com", ``},
	{37, 11, admin, "DELETE", groups + "/design@example.com", ``},
	{39, 15, "jon.berg@example.com", "PATCH", groups + "/finance@example.com/members/omar.aziz@example.com",
		`{"role":"MANAGER"}`},
}

const policy = `# The demo's policy. docs/policy.md describes each key.
trusted_domains: [ci-project.iam.gserviceaccount.com]
sensitive_groups: [finance@example.com, "prod-*@example.com"]
sensitive_roles: [roles/owner]
exceptions:
  - rule: external-member
    group: board@example.com
    member: "*@northfund.example"
    reason: Investor's observer seat
    expires: %s
`
