package capture

import (
	"context"
	"time"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// Part is one value of --collect.
type Part struct {
	Name  archive.Part
	InAll bool // no part joins "all", since each needs a permission of its own
	API   workspace.API

	// Check is what doctor calls the probe. ProbeGroup stands for Probe where a group is needed.
	Check      string
	Probe      func(context.Context, *workspace.Client, Trial) error
	ProbeGroup func(*workspace.Client, context.Context, schema.Group) error

	// read records the part. One that is read group by group adds itself to the walk.
	read  func(context.Context, Job, *tenant, *ledger) error
	stage stage
}

// Trial is what a probe may need of the run's settings.
type Trial struct {
	Now      time.Time
	IAMScope string
}

type stage int

const (
	beforeWalk stage = iota
	afterWalk        // so that a run that goes on from saved work does not read it twice
)

const adminRoles = " (Admin console > Account > Admin roles)"

// Parts lists the parts in the order in which they are read. Activity is last: it explains the others' changes.
func Parts() []Part {
	admin := func(scope, privilege string) workspace.API {
		return workspace.API{Service: workspace.AdminSDK, Scope: scope, Privilege: privilege + adminRoles}
	}
	return []Part{{
		Name: archive.Members, InAll: true, API: workspace.GroupsAPI,
		read: startMembers, Check: "members", ProbeGroup: (*workspace.Client).ProbeMembers,
	}, {
		Name: archive.Settings, InAll: true,
		API: workspace.API{
			Service: "groupssettings.googleapis.com", Scope: "apps.groups.settings", Privilege: workspace.GroupsAPI.Privilege,
		},
		read: startSettings, Check: "group settings", ProbeGroup: (*workspace.Client).ProbeSettings,
	}, {
		Name: archive.Domains, InAll: true,
		API:  admin("admin.directory.domain.readonly", "an admin role with the Domain Management privilege"),
		read: recordDomains, Check: "domains", Probe: probeDomains,
	}, {
		Name: archive.Activity, InAll: true,
		API: workspace.API{
			Service: workspace.AdminSDK, Quota: "reports", Scope: "admin.reports.audit.readonly",
			Privilege: "an admin role with the Reports privilege, and Audit and Investigation > View" + adminRoles,
		},
		read: recordActivity, stage: afterWalk, Check: "activity", Probe: probeActivity,
	}}
}
