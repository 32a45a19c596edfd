package audit

import "strings"

// SensitiveGroups lists the addresses, ids and patterns with * that the policy calls sensitive.
func (p *Policy) SensitiveGroups() (entries []string) {
	asWritten := strings.NewReplacer("(?i)^", "", ".*", "*", `\`, "") // undoes compilePattern
	for _, pattern := range p.sensitive {
		entries = append(entries, asWritten.Replace(strings.TrimSuffix(pattern.String(), "$")))
	}
	return entries
}

// HasSensitiveRoles reports whether the policy calls groups sensitive for the roles that they hold.
func (p *Policy) HasSensitiveRoles() bool { return len(p.roles) > 0 }
