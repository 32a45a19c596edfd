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
	Probe      func(context.Context, *workspace.Client, ProbeOptions) error
	ProbeGroup func(*workspace.Client, context.Context, schema.Group) error

	// read records the part. One that is read group by group adds itself to the walk.
	read  func(context.Context, Job, *tenant, *recorder) error
	stage stage
}

// ProbeOptions is what a probe may need of the run's settings.
type ProbeOptions struct {
	Now                time.Time
	Customer, IAMScope string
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
		Name: archive.Users, API: admin("admin.directory.user.readonly", "an admin role with the Users > Read privilege"),
		read: recordUsers, stage: afterWalk, Check: "users", Probe: probeUsers,
	}, {
		Name: archive.Labels,
		API: workspace.API{
			Service: "cloudidentity.googleapis.com", Scope: "cloud-identity.groups.readonly",
			Privilege: workspace.GroupsAPI.Privilege,
		},
		read: recordLabels, Check: "labels", Probe: probeLabels,
	}, {
		Name: archive.Roles,
		API: admin("admin.directory.rolemanagement.readonly",
			"an admin role that may read admin roles, which may need a super admin"),
		read: recordRoles, stage: afterWalk, Check: "admin roles", Probe: probeRoles,
	}, {
		Name: archive.IAM,
		API: workspace.API{
			Service: "cloudasset.googleapis.com", Scope: "cloud-platform",
			Privilege: "roles/cloudasset.viewer on --iam-scope", MostRate: 400,
		},
		read: recordIAM, stage: afterWalk, Check: "iam", Probe: probeIAM,
	}, {
		Name: archive.Activity, InAll: true,
		API: workspace.API{
			Service: workspace.AdminSDK, Quota: "reports", Scope: "admin.reports.audit.readonly",
			Privilege: "an admin role with the Reports privilege, and Audit and Investigation > View" + adminRoles,
		},
		read: recordActivity, stage: afterWalk, Check: "activity", Probe: probeActivity,
	}}
}
