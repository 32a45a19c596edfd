package watch

import (
	"strings"

	"github.com/groupsnap/groupsnap/export/internal/nesting"
	"github.com/groupsnap/groupsnap/schema"
)

// The urgencies, from what a cut list can best afford to lose.
const (
	leaver = iota
	joiner
	otherChange
	newPower // an owner or manager, a grant, an opened setting, or the whole organisation
	outsider
	outsiderInCharge
)

func isEntry(c schema.Change) bool {
	return c.Kind == schema.MemberAdded || c.Kind == schema.MemberTransient
}

func urgencyOf(c schema.Change) int {
	role := c.NewValue
	if c.Kind == schema.RoleTransient {
		role = c.Field
	}
	takesCharge := c.MemberID+c.MemberEmail != "" && (role == schema.RoleOwner || role == schema.RoleManager)
	switch {
	case takesCharge && c.MemberExternal:
		return outsiderInCharge
	case isEntry(c) && c.MemberExternal:
		return outsider
	case takesCharge, c.Kind == schema.GrantAdded, opens(c), isEntry(c) && c.MemberType == schema.TypeCustomer:
		return newPower
	case isEntry(c) && c.MemberType != schema.TypeGroup:
		return joiner
	case c.Kind == schema.MemberRemoved:
		return leaver
	}
	return otherChange
}

// opens reports whether a setting now lets in, or shows the group to, people who are not its members.
func opens(c schema.Change) bool {
	return c.Kind == schema.SettingChanged && (c.Field == nesting.AllowOutsiders && c.NewValue == "true" ||
		strings.HasPrefix(c.NewValue, "ANYONE_") || strings.HasPrefix(c.NewValue, "ALL_IN_DOMAIN_"))
}
