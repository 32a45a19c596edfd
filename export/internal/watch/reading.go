package watch

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/internal/compare"
	"github.com/groupsnap/groupsnap/export/internal/gather"
	"github.com/groupsnap/groupsnap/export/internal/workspace"
	"github.com/groupsnap/groupsnap/schema"
)

// Google is the clients that a look asks. Each is nil if its part is not collected, except for Groups.
type Google struct{ Groups, Members, Settings *workspace.Client }

// reading is what Google says of one group now.
type reading struct {
	*watched
	google Google

	hasGroup bool               // Google answered for the group itself
	group    *schema.Group      // nil if it said that there is none
	members  *gather.MemberList // nil unless Google listed them
	settings workspace.Settings

	groupErr, membersErr, settingsErr error
	// A doubt says why an answer that came could not be settled.
	groupDoubt, membersDoubt, settingsDoubt error

	membersDiffer, settingsDiffer bool // by their checksums
	differences                   []difference
}

// read makes a quiet look's calls, at once. It returns only an error that no other group would be spared.
func (r *reading) read(ctx context.Context) error {
	var calls sync.WaitGroup
	if r.NestedIn == "" || r.google.Members == nil {
		calls.Go(func() { r.readGroup(ctx) })
	}
	if r.google.Members != nil {
		calls.Go(func() { r.readMembers(ctx) })
	}
	if r.google.Settings != nil && r.Group.SettingsState != schema.StateNone {
		calls.Go(func() { r.readSettings(ctx) })
	}
	calls.Wait()
	// A nested group's own record is needed only to explain something: it may be gone, or have another address.
	isMissing := errors.Is(cmp.Or(r.membersErr, r.settingsErr), workspace.ErrNotFound)
	if !r.hasGroup && r.groupErr == nil && (r.membersDiffer || r.settingsDiffer || isMissing) {
		r.readGroup(ctx)
	}
	if r.members != nil && r.group != nil && r.group.DirectMembersCount != r.Group.DirectMembersCount {
		r.membersDiffer = true
	}
	if err := cmp.Or(r.groupErr, r.membersErr); workspace.HitsEveryGroup(err) {
		return err
	}
	return nil
}

func (r *reading) readGroup(ctx context.Context) {
	r.group, r.groupErr = r.google.Groups.Group(ctx, r.Group.GroupID)
	r.hasGroup = r.groupErr == nil
}

func (r *reading) readMembers(ctx context.Context) {
	members, err := gather.ListMembers(ctx, r.google.Members, r.Group.GroupID)
	if err != nil {
		r.membersErr = err
		return
	}
	r.members = &members
	var sum checksum
	for _, m := range compare.Sort(members.Records()) {
		sum.addMember(&m)
	}
	// A list that was short proves nothing by being the same.
	r.membersDiffer = sum != r.Members || r.Group.MembersState == schema.StatePartial || !r.Group.MembersState.Known()
}

func (r *reading) readSettings(ctx context.Context) {
	settings, err := r.google.Settings.Settings(ctx, r.Group.Email)
	if err != nil {
		r.settingsErr = err
		return
	}
	r.settings = settings
	var sum checksum
	for _, setting := range settings.Records() {
		sum.addSetting(&setting)
	}
	r.settingsDiffer = sum != r.Settings || !r.Group.SettingsState.Known()
}

func (r *reading) isGone() bool { return r.hasGroup && r.group == nil }

// problem says why the group is not known to be the same, or is nil.
func (r *reading) problem() error {
	return cmp.Or(r.membersErr, r.groupErr, r.settingsErr, r.groupDoubt, r.membersDoubt, r.settingsDoubt)
}

// unreadParts gives the parts that have a problem. A snapshot has a group's own record from the listing, so where
// Google refuses the whole group, its problem is only the members.
func (r *reading) unreadParts() (parts []archive.Part) {
	if cmp.Or(r.membersErr, r.membersDoubt) != nil {
		parts = append(parts, archive.Members)
	}
	if cmp.Or(r.groupErr, r.groupDoubt) != nil && r.membersErr == nil {
		parts = append(parts, archive.Groups)
	}
	if cmp.Or(r.settingsErr, r.settingsDoubt) != nil {
		parts = append(parts, archive.Settings)
	}
	return parts
}

// wasAnswered reports whether Google gave what matters most: the members or, if none are collected, the group.
func (r *reading) wasAnswered() bool {
	return r.members != nil || r.google.Members == nil && r.hasGroup || len(r.differences) > 0
}
