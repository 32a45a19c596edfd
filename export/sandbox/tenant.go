package sandbox

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/groupsnap/groupsnap/schema"
)

// Group is a group for Replace, under Google's JSON names.
type Group struct {
	ID                 string                     `json:"id"`
	Email              string                     `json:"email"`
	Name               string                     `json:"name"`
	Description        string                     `json:"description"`
	AdminCreated       bool                       `json:"adminCreated"`
	Aliases            []string                   `json:"aliases"`
	NonEditableAliases []string                   `json:"nonEditableAliases"`
	Members            []Member                   `json:"members"`
	Settings           map[string]json.RawMessage `json:"settings"` // empty for Google's defaults
}

// Member is a member of a Group. Empty fields are left out of answers.
type Member struct {
	ID     string `json:"id,omitempty"`
	Email  string `json:"email,omitempty"`
	Role   string `json:"role,omitempty"`
	Type   string `json:"type,omitempty"`
	Status string `json:"status,omitempty"`
}

// account is whoever can be a member. Memberships share it, so a rename shows in all of them.
type account struct {
	id, email, kind, status string
	group                   *group // if it is a group of this tenant
}

type group struct {
	*account
	name, description    string
	adminCreated         bool
	aliases, nonEditable []string
	members              []membership
	settings             map[string]json.RawMessage // shared; copied on write
	version              int
	labels               map[string]string // beside discussion_forum
	dynamic              *dynamicMetadata
	created              string
	invited              []string // addresses that have yet to accept
}

type membership struct {
	*account
	role string
}

// Replace swaps the tenant's groups for these, exactly as given. It drops the grants, and logs no events.
func (s *Server) Replace(groups []Group) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.accounts = map[string]*account{}
	s.groups = nil
	s.staff = nil
	s.grants = nil
	clear(s.profiles)
	for _, given := range groups {
		g := s.addGroup(given.ID, given.Email)
		g.name = given.Name
		g.description = given.Description
		g.adminCreated = given.AdminCreated
		g.aliases = slices.Clone(given.Aliases)
		g.nonEditable = slices.Clone(given.NonEditableAliases)
		for _, alias := range slices.Concat(g.aliases, g.nonEditable) {
			s.accounts[strings.ToLower(alias)] = g.account
		}
		if len(given.Settings) > 0 {
			g.settings = given.Settings
		}
	}
	for i, given := range groups {
		for _, m := range given.Members {
			wanted := account{id: m.ID, email: m.Email, kind: m.Type, status: m.Status}
			who := s.find(cmp.Or(m.ID, m.Email))
			if who == nil {
				who = s.register(&wanted)
			} else {
				wanted.group = who.group
				if wanted != *who {
					who = &wanted
				}
			}
			s.groups[i].members = append(s.groups[i].members, membership{who, m.Role})
		}
	}
	s.sortGroups()
}

func (s *Server) find(key string) *account {
	if known := cmp.Or(s.accounts[key], s.accounts[strings.ToLower(key)]); known != nil {
		return known
	}
	return s.findInAliasDomain(key)
}

func (s *Server) register(a *account) *account {
	if a.isStaff() {
		s.staff = append(s.staff, a)
	}
	for _, key := range []string{a.id, strings.ToLower(a.email)} {
		if key != "" && s.accounts[key] == nil {
			s.accounts[key] = a
		}
	}
	return a
}

// addGroup leaves the groups unsorted.
func (s *Server) addGroup(id, email string) *group {
	a := s.register(&account{id: id, email: email, kind: schema.TypeGroup, status: "ACTIVE"})
	g := &group{account: a, settings: defaultSettings}
	g.group = g
	s.groups = append(s.groups, g)
	return g
}

func (s *Server) newGroup(email string) *group {
	g := s.addGroup(fmt.Sprintf("0%014x", s.random.Uint64()>>8), email)
	g.adminCreated = true
	s.setTestAlias(g)
	return g
}

// setTestAlias gives a group the address that Google adds in its test domain.
func (s *Server) setTestAlias(g *group) {
	for _, old := range g.nonEditable {
		delete(s.accounts, old)
	}
	g.nonEditable = []string{g.email + ".test-google-a.com"}
	s.accounts[g.nonEditable[0]] = g.account
}

// person finds an address's account, or makes one. Outsiders have no status.
func (s *Server) person(email string) *account {
	if known := s.find(email); known != nil {
		return known
	}
	a := &account{id: fmt.Sprintf("1%020d", s.random.Uint64()), email: email, kind: schema.TypeUser}
	if isOurs(email) {
		a.status = "ACTIVE"
	}
	return s.register(a)
}

// remove deletes an account and its memberships, also those under a second address.
func (s *Server) remove(a *account) {
	maps.DeleteFunc(s.accounts, func(_ string, other *account) bool { return other == a })
	for _, g := range s.groups {
		g.members = slices.DeleteFunc(g.members, func(m membership) bool {
			return m.account == a || a.id != "" && m.id == a.id
		})
	}
}

func (s *Server) sortGroups() {
	slices.SortFunc(s.groups, func(a, b *group) int { return cmp.Compare(a.email, b.email) })
}
