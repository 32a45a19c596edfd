package sandbox

import (
	"cmp"
	"slices"
	"strings"
)

func (s *Server) insertUserAlias(r request, user *account) *reply {
	write, refusal := decode[aliasResource](r)
	alias := strings.ToLower(write.Alias)
	refusal = cmp.Or(refusal, s.checkFree(alias))
	if refusal != nil {
		return refusal
	}
	s.setUserAliases(user, slices.Concat(s.profiles[user].Aliases, []string{alias}))
	s.logUser(r, user, "ADD_NICKNAME", parameter{"USER_NICKNAME", alias})
	return ok(aliasResource{"admin#directory#alias", user.id, user.email, alias})
}

func (s *Server) deleteUserAlias(r request, user *account) *reply {
	alias := strings.ToLower(r.PathValue("alias"))
	if !s.dropUserAlias(user, alias) {
		return notFound("alias")
	}
	s.logUser(r, user, "REMOVE_NICKNAME", parameter{"USER_NICKNAME", alias})
	return noContent()
}

// dropUserAlias reports whether the user had the alias.
func (s *Server) dropUserAlias(user *account, alias string) bool {
	had := s.profiles[user].Aliases
	kept := slices.DeleteFunc(slices.Clone(had), func(known string) bool { return strings.EqualFold(known, alias) })
	s.setUserAliases(user, kept)
	return len(kept) < len(had)
}

// setUserAliases frees the user's aliases, and takes these.
func (s *Server) setUserAliases(user *account, aliases []string) {
	profile := s.profiles[user]
	for _, old := range profile.Aliases {
		if !strings.EqualFold(old, user.email) {
			delete(s.accounts, strings.ToLower(old))
		}
	}
	for _, alias := range aliases {
		s.accounts[strings.ToLower(alias)] = user
	}
	profile.Aliases = aliases
	s.profiles[user] = profile
}

// inAliasDomain gives the addresses that Google derives from a user's own and their aliases.
func (s *Server) inAliasDomain(user *account) (derived []string) {
	if !s.opts.AliasDomain {
		return nil
	}
	for _, address := range append([]string{user.email}, s.profiles[user].Aliases...) {
		if local, isPrimary := strings.CutSuffix(strings.ToLower(address), "@"+primaryDomain); isPrimary {
			derived = append(derived, local+"@"+aliasDomain)
		}
	}
	return derived
}

// findInAliasDomain gives the user who has a derived address, or nil.
func (s *Server) findInAliasDomain(address string) *account {
	if !s.opts.AliasDomain {
		return nil
	}
	local, isDerived := strings.CutSuffix(strings.ToLower(address), "@"+aliasDomain)
	user := s.accounts[local+"@"+primaryDomain]
	if !isDerived || user == nil || !user.isStaff() {
		return nil
	}
	return user
}
