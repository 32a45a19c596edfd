package identity

import (
	"regexp"
	"slices"
	"strings"
)

// Pattern is a name in which * stands for any text. Case does not matter.
type Pattern struct {
	folded     string
	expression *regexp.Regexp
}

// NewPattern reads a pattern. Any text is one.
func NewPattern(text string) Pattern {
	quoted := regexp.QuoteMeta(strings.ToValidUTF8(text, ""))
	expression := regexp.MustCompile("(?i)^" + strings.ReplaceAll(quoted, `\*`, ".*") + "$")
	return Pattern{folded: Fold(text), expression: expression}
}

// IsPattern reports whether a name has a *, and so can stand for many.
func IsPattern(name string) bool { return strings.Contains(name, "*") }

// Matches reports whether the pattern fits the whole of one of some names.
func (p Pattern) Matches(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool {
		return p.expression.MatchString(name) || Fold(name) == p.folded
	})
}

// MatchesRole is Matches for a role, which also goes by its name in the Admin console.
func (p Pattern) MatchesRole(role string) bool { return p.Matches(role, ConsoleName(role)) }

// ConsoleName gives the Admin console's name for a built-in role, such as Groups Admin for _GROUPS_ADMIN_ROLE.
func ConsoleName(role string) string {
	switch {
	case role == "_SEED_ADMIN_ROLE":
		return "Super Admin"
	case role == "_SERVICE_ADMIN_ROLE":
		return "Services Admin"
	case strings.HasPrefix(role, "_") && strings.HasSuffix(role, "_ROLE"):
		return strings.TrimSpace(strings.ReplaceAll(strings.TrimSuffix(role, "_ROLE"), "_", " "))
	}
	return role
}
