package sandbox

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/groupsnap/groupsnap/schema"
)

var (
	givenNames = strings.Fields("alex amara bo carmen dev elif femi gus hana ira jo kai lara mo nia otto paz rin sol " +
		"tara uma vik wen yara")
	familyNames = strings.Fields("abe bauer cruz dahl eze faris gray haas iyer jung kaya lima moss nagy ortiz pace " +
		"rossi shah tran ueda voss wolf young zhou")
	areas = strings.Fields("billing search checkout identity growth partners retail logistics research infra " +
		"brand emea apac americas")
	purposes = strings.Fields("team leads alerts announce reviewers admins viewers project interest hiring")
)

// generate builds the small company, or as much of it as fits, and then further groups.
func (s *Server) generate() {
	s.register(&account{id: Customer, kind: schema.TypeCustomer})
	total := cmp.Or(max(0, s.opts.Groups), len(company))
	if total >= len(company) {
		s.generateCompany()
		s.equipCompany()
	}
	s.generateGroups(total - len(s.groups))
	s.sortGroups()
	for len(s.staff) < s.opts.Users {
		s.person(fmt.Sprintf("person%d@%s", len(s.staff), primaryDomain))
	}
	for i := range s.opts.Bindings {
		holder := s.groups[s.random.IntN(len(s.groups))].account
		resource := fmt.Sprint(projects, areas[i%len(areas)], "-", i/5)
		s.grants = append(s.grants, grant{holder.email, schema.SourceIAM, "roles/viewer", resource, "", holder})
	}
}

func (s *Server) generateCompany() {
	for _, planned := range company {
		g := s.newGroup(planned.local + "@" + primaryDomain)
		g.name = planned.name
		g.description = planned.description
		g.adminCreated = !planned.userCreated
		if planned.alias != "" {
			g.aliases = []string{planned.alias + "@" + primaryDomain}
			s.accounts[g.aliases[0]] = g.account
		}
		if planned.setting != "" {
			g.set(planned.setting, quote(planned.value))
		}
	}
	roles := map[byte]string{'!': schema.RoleOwner, '+': schema.RoleManager}
	for i, planned := range company {
		for member := range strings.FieldsSeq(planned.members) {
			role := cmp.Or(roles[member[0]], schema.RoleMember)
			key := strings.TrimLeft(member, "!+")
			if !strings.Contains(key, "@") && key != Customer {
				key += "@" + primaryDomain
			}
			s.groups[i].members = append(s.groups[i].members, membership{s.person(key), role})
		}
	}
}

// generateGroups gives sizes a long tail, as real tenants have: many small groups and a few of many pages.
func (s *Server) generateGroups(count int) {
	memberships := cmp.Or(max(0, s.opts.Members), 17*count)
	weights := make([]float64, count)
	sum := 0.0
	largest := 0.0
	for i := range weights {
		weights[i] = math.Exp(1.2 * s.random.NormFloat64())
		sum += weights[i]
		largest = max(largest, weights[i])
	}
	if count == 0 {
		return
	}
	sizeOf := func(weight float64) int { return int(math.Round(weight / sum * float64(memberships))) }
	people := s.generatePeople(max(sizeOf(largest), memberships/12, 1))
	first := len(s.groups)
	for i, weight := range weights {
		area := areas[s.random.IntN(len(areas))]
		purpose := purposes[s.random.IntN(len(purposes))]
		g := s.newGroup(fmt.Sprintf("%s-%s-%d@%s", area, purpose, i+1, primaryDomain))
		g.name = fmt.Sprintf("%s%s %s %d", strings.ToUpper(area[:1]), area[1:], purpose, i+1)
		g.description = fmt.Sprintf("Mail and access for %s %s", area, purpose)
		g.adminCreated = s.random.IntN(20) > 0
		start := s.random.IntN(len(people))
		for n := range sizeOf(weight) {
			g.members = append(g.members, membership{people[(start+n)%len(people)], schema.RoleMember})
		}
		if len(g.members) > 0 && s.random.IntN(10) > 0 {
			g.members[0].role = schema.RoleOwner
		}
		if len(g.members) > 1 && i > 0 && s.random.IntN(10) == 0 {
			g.members[len(g.members)-1].account = s.groups[first+s.random.IntN(i)].account
		}
	}
}

func (s *Server) generatePeople(count int) []*account {
	people := make([]*account, count)
	for i := range people {
		domain := primaryDomain
		if s.random.IntN(50) == 0 {
			domain = "partner.example"
		}
		given := givenNames[s.random.IntN(len(givenNames))]
		family := familyNames[s.random.IntN(len(familyNames))]
		people[i] = s.person(fmt.Sprintf("%s.%s%d@%s", given, family, i+1, domain))
		if domain == primaryDomain && s.random.IntN(200) == 0 {
			people[i].status = schema.StatusSuspended
		}
	}
	return people
}
