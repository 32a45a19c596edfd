package sandbox

import (
	"time"

	"github.com/groupsnap/groupsnap/schema"
)

// plannedGroup is a group of the small company. A member without @ is at the
// primary domain; a leading ! makes an owner and a leading + a manager.
type plannedGroup struct {
	local, name, description string
	members                  string
	alias                    string
	setting, value           string
	userCreated              bool
}

var company = []plannedGroup{
	{local: "all", name: "Everyone", description: "Announcements to the whole company",
		members: "!maya.osei " + Customer, alias: "everyone"},
	{local: "board", name: "Board", description: "Directors and observers",
		members: "!maya.osei jon.berg r.hale@northfund.example",
		setting: "whoCanDiscoverGroup", value: "ALL_MEMBERS_CAN_DISCOVER"},
	{local: "leadership", name: "Leadership", members: "!maya.osei jon.berg ana.silva priya.nair tom.weber"},
	{local: "finance", name: "Finance", description: "Ledger, banking and budget access",
		members: "!jon.berg +lena.fox omar.aziz sam.reed accounts-payable", alias: "money"},
	{local: "accounts-payable", name: "Accounts payable", description: "Approves supplier invoices",
		members: "!lena.fox kim.park eva.novak", alias: "invoices"},
	{local: "payroll", name: "Payroll", description: "Salary data", members: "!jon.berg omar.aziz zoe.marsh"},
	{local: "people", name: "People", members: "!zoe.marsh ivan.petrov", alias: "hr"},
	{local: "legal", name: "Legal", members: "!ruth.adler counsel@lawfirm.example"},
	{local: "eng", name: "Engineering", description: "All engineering teams",
		members: "!ana.silva platform mobile data", alias: "dev"},
	{local: "platform", name: "Platform", members: "!ben.ito +chloe.wu raj.mehta nils.holm sam.reed"},
	{local: "mobile", name: "Mobile", members: "!dana.levi hugo.blanc yuki.mori"},
	{local: "data", name: "Data", members: "!li.chen raj.mehta ines.costa"},
	{local: "prod-access", name: "Production access", description: "Grants admin on the production projects",
		members: "!ben.ito on-call deploy@ci-project.iam.gserviceaccount.com"},
	{local: "on-call", name: "On call", members: "!chloe.wu nils.holm raj.mehta"},
	{local: "security", name: "Security", members: "!noor.khan ben.ito", alias: "vulnerabilities",
		setting: "whoCanPostMessage", value: "ANYONE_CAN_POST"},
	{local: "sales", name: "Sales", members: "!tom.weber +grace.obi luis.vega mia.lund"},
	{local: "support", name: "Support", description: "Customer inbox", members: "!priya.nair theo.ward aya.sato",
		alias: "help", setting: "whoCanPostMessage", value: "ANYONE_CAN_POST"},
	{local: "marketing", name: "Marketing", members: "!mia.lund cole.diaz"},
	{local: "design", name: "Design", members: "!ada.quinn hugo.blanc"},
	{local: "product-feedback", name: "Product feedback", members: "!priya.nair ada.quinn theo.ward"},
	{local: "office-tel-aviv", name: "משרד תל אביב", description: "חניה, ארוחות ואירועים", members: "!dana.levi ruth.adler"},
	{local: "office-paris", name: "Équipe de Paris", members: "!hugo.blanc ines.costa"},
	{local: "climbing", name: "Climbing 🧗", members: "nils.holm yuki.mori kim.park", userCreated: true},
	{local: "launch-2024", name: "Launch 2024", description: "Finished project"},
}

const projects = "//cloudresourcemanager.googleapis.com/projects/"

var companyGrants = []grant{
	{Group: "prod-access@example.com", Source: schema.SourceIAM, Role: "roles/owner", Resource: projects + "prod"},
	{Group: "Money@example.com", Source: schema.SourceIAM, Role: "roles/billing.viewer", Resource: projects + "billing"},
	{Group: "data@example.com", Source: schema.SourceIAM, Role: "roles/bigquery.dataViewer", Resource: projects + "prod",
		Condition: `resource.name.startsWith("projects/prod/datasets/public")`},
	{Group: "support@example.com", Source: schema.SourceWorkspace, Role: "_HELP_DESK_ADMIN_ROLE"},
}

// equipCompany gives the company its grants and labels, and a few accounts something to find.
func (s *Server) equipCompany() {
	for _, g := range companyGrants {
		g.holder = s.find(g.Group)
		g.holder.group.labels = map[string]string{labelPrefix + "security": ""}
		s.grants = append(s.grants, g)
	}
	paris := s.find("office-paris@example.com").group
	paris.labels = map[string]string{labelPrefix + "dynamic": ""}
	paris.dynamic = &dynamicMetadata{[]dynamicQuery{{"user.locations.exists(l, l.building_id == 'paris')"}}}
	s.profiles[s.find("maya.osei@example.com")] = userResource{IsAdmin: new(true)}
	s.profiles[s.find("raj.mehta@example.com")] = userResource{
		IsEnrolled: new(false), OrgUnitPath: "/Engineering", Relations: []relation{{"manager", "ben.ito@example.com"}},
	}
	s.profiles[s.find("ivan.petrov@example.com")] = userResource{
		LastLoginTime: stamp(s.opts.Now().Add(-140 * 24 * time.Hour)),
	}
}
