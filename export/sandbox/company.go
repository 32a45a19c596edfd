package sandbox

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
	{local: "all", name: "Everyone", description: "Announcements to the whole company", members: "!maya.osei " + Customer, alias: "everyone"},
	{local: "board", name: "Board", description: "Directors and observers", members: "!maya.osei jon.berg r.hale@northfund.example",
		setting: "whoCanDiscoverGroup", value: "ALL_MEMBERS_CAN_DISCOVER"},
	{local: "leadership", name: "Leadership", members: "!maya.osei jon.berg ana.silva priya.nair tom.weber"},
	{local: "finance", name: "Finance", description: "Ledger, banking and budget access", members: "!jon.berg +lena.fox omar.aziz sam.reed accounts-payable", alias: "money"},
	{local: "accounts-payable", name: "Accounts payable", description: "Approves supplier invoices", members: "!lena.fox kim.park eva.novak", alias: "invoices"},
	{local: "payroll", name: "Payroll", description: "Salary data", members: "!jon.berg omar.aziz zoe.marsh"},
	{local: "people", name: "People", members: "!zoe.marsh ivan.petrov", alias: "hr"},
	{local: "legal", name: "Legal", members: "!ruth.adler counsel@lawfirm.example"},
	{local: "eng", name: "Engineering", description: "All engineering teams", members: "!ana.silva platform mobile data", alias: "dev"},
	{local: "platform", name: "Platform", members: "!ben.ito +chloe.wu raj.mehta nils.holm sam.reed"},
	{local: "mobile", name: "Mobile", members: "!dana.levi hugo.blanc yuki.mori"},
	{local: "data", name: "Data", members: "!li.chen raj.mehta ines.costa"},
	{local: "prod-access", name: "Production access", description: "Grants admin on the production projects", members: "!ben.ito on-call deploy@ci-project.iam.gserviceaccount.com"},
	{local: "on-call", name: "On call", members: "!chloe.wu nils.holm raj.mehta"},
	{local: "security", name: "Security", members: "!noor.khan ben.ito", alias: "vulnerabilities", setting: "whoCanPostMessage", value: "ANYONE_CAN_POST"},
	{local: "sales", name: "Sales", members: "!tom.weber +grace.obi luis.vega mia.lund"},
	{local: "support", name: "Support", description: "Customer inbox", members: "!priya.nair theo.ward aya.sato", alias: "help", setting: "whoCanPostMessage", value: "ANYONE_CAN_POST"},
	{local: "marketing", name: "Marketing", members: "!mia.lund cole.diaz"},
	{local: "design", name: "Design", members: "!ada.quinn hugo.blanc"},
	{local: "product-feedback", name: "Product feedback", members: "!priya.nair ada.quinn theo.ward"},
	{local: "office-tel-aviv", name: "משרד תל אביב", description: "חניה, ארוחות ואירועים", members: "!dana.levi ruth.adler"},
	{local: "office-paris", name: "Équipe de Paris", members: "!hugo.blanc ines.costa"},
	{local: "climbing", name: "Climbing 🧗", members: "nils.holm yuki.mori kim.park", userCreated: true},
	{local: "launch-2024", name: "Launch 2024", description: "Finished project"},
}
