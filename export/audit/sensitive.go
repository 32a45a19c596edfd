package audit

// SensitiveGroups lists the addresses, ids and patterns with * that the policy calls sensitive.
func (p *Policy) SensitiveGroups() (entries []string) {
	for _, n := range p.sensitive {
		entries = append(entries, n.text)
	}
	return entries
}

// HasSensitiveRoles reports whether the policy calls groups sensitive for the roles that they hold.
func (p *Policy) HasSensitiveRoles() bool { return len(p.roles) > 0 }
