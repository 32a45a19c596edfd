package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export"
	"github.com/groupsnap/groupsnap/export/archive"
	"github.com/groupsnap/groupsnap/export/sandbox"
)

const (
	keptDirectory = "/admin/directory/v1/"
	keptDomain    = "@example.com"
	keptNever     = 1000 * time.Hour
)

// keptHistory says how a company's life is recorded.
type keptHistory struct {
	name    string
	seed    uint64
	collect []archive.Part
	// delays are what an edit's events draw from. Without them the log is whole.
	delays []time.Duration
	// unreadable are the snapshots that are refused the members of the group g2.
	unreadable []int
}

// keptIdentity is a person or a group.
type keptIdentity struct{ id, address string }

// keptCompany lives through seeded edits in March 2026. It has a snapshot on each odd day from the 3rd to the 13th.
type keptCompany struct {
	keptHistory
	t      *testing.T
	random *rand.Rand
	tenant *sandbox.Server
	config export.Config
	now    time.Time

	founders, people, groups []*keptIdentity
	founded                  []sandbox.Group
	labels                   map[string]string           // short names for the ids that the sandbox drew
	delayOf                  map[time.Time]time.Duration // by the edit's time
	refusing                 bool
	// names holds the addresses that edits made worth asking about, under names such as "renamed".
	names map[string]string
	story []string
}

// keptRounds are the edits before each snapshot. The seed gives their order in a round, and whom they befall.
var keptRounds = []string{
	"add remove visit",
	"add add remove nest promote visit return renamePerson",
	"add join remove nest briefRole renameGroup suspend grant",
	"add remove visit hire offboard deleteGroup deletePerson",
	"add remove promote createGroup unsuspend unnest",
	"", // lets late events arrive
}

func keptLife(t *testing.T, history keptHistory) *keptCompany {
	c := &keptCompany{
		keptHistory: history, t: t, random: rand.New(rand.NewPCG(history.seed, 1)), config: export.DefaultConfig(),
		now:    time.Date(2026, 3, 1, 2, 0, 0, 0, time.UTC),
		labels: map[string]string{}, delayOf: map[time.Time]time.Duration{}, names: map[string]string{},
	}
	c.config.Now = func() time.Time { return c.now }
	c.tenant = sandbox.New(sandbox.Options{Groups: 1, Now: c.config.Now})
	server := httptest.NewServer(c)
	defer server.Close()
	t.Setenv("GCE_METADATA_HOST", server.Listener.Addr().String())
	c.config.APIEndpoint = server.URL
	c.config.Archive = t.TempDir()
	c.config.Collect = history.collect
	c.config.Customer = sandbox.Customer
	c.config.IAMScope = sandbox.IAMScope
	c.config.Rate = 1_000_000
	c.found()
	for i, round := range keptRounds {
		next := c.now.AddDate(0, 0, 2)
		kinds := strings.Fields(round)
		c.random.Shuffle(len(kinds), func(a, b int) { kinds[a], kinds[b] = kinds[b], kinds[a] })
		for _, kind := range kinds {
			c.edit(kind)
		}
		c.now = next
		c.snapshot(i + 1)
	}
	return c
}

// found makes five groups, of which dev is in prod, and ops in dev.
func (c *keptCompany) found() {
	for i, name := range []string{"ana", "ben", "cat", "dan", "eve", "fay", "guest@partner.example"} {
		id := fmt.Sprint("u", i+1)
		c.people = append(c.people, &keptIdentity{id, keptAddress(name)})
	}
	c.founders = slices.Clone(c.people[:6])
	for i, name := range []string{"prod", "dev", "ops", "pay", "chess"} {
		id := fmt.Sprint("g", i+1)
		c.groups = append(c.groups, &keptIdentity{id, keptAddress(name)})
		group := sandbox.Group{ID: id, Email: keptAddress(name), Name: name, AdminCreated: true}
		for j, role := range []string{"OWNER", "MEMBER"} {
			p := c.people[(2*i+j)%len(c.people)]
			member := sandbox.Member{ID: p.id, Email: p.address, Role: role, Type: "USER", Status: "ACTIVE"}
			group.Members = append(group.Members, member)
		}
		c.founded = append(c.founded, group)
	}
	for i, inner := range c.groups[1:3] {
		member := sandbox.Member{ID: inner.id, Email: inner.address, Role: "MEMBER", Type: "GROUP", Status: "ACTIVE"}
		c.founded[i].Members = append(c.founded[i].Members, member)
	}
	c.tenant.Replace(c.founded)
	for _, group := range c.founded {
		line := group.Email + "/" + group.ID + " has"
		for _, m := range group.Members {
			line += fmt.Sprintf(" %s/%s:%s", m.Email, m.ID, m.Role)
		}
		c.story = append(c.story, line)
	}
	c.grant(c.groups[0], `"source":"workspace","role":"_GROUPS_ADMIN_ROLE"`)
}

func keptAddress(name string) string {
	if strings.Contains(name, "@") {
		return name
	}
	return name + keptDomain
}

func keptPick[T any](c *keptCompany, from []T) T { return from[c.random.IntN(len(from))] }

// edit draws people and groups until the sandbox accepts an edit of that kind.
func (c *keptCompany) edit(kind string) {
	for range 200 {
		group := keptPick(c, c.groups)
		if c.editGroup(kind, group) || c.editMember(kind, group, keptPick(c, c.people)) || c.editPerson(kind) {
			return
		}
	}
	c.t.Fatalf("no edit of the kind %s is possible", kind)
}

func (c *keptCompany) editMember(kind string, group, person *keptIdentity) bool {
	switch kind {
	case "add":
		return c.add(group, person)
	case "join":
		return c.doAs(person.address, "POST", "groups/"+group.address+"/members", keptEmail(person.address))
	case "remove":
		return c.remove(group, person)
	case "visit":
		return c.add(group, person) && c.remove(group, person)
	case "return":
		return c.remove(group, person) && c.add(group, person)
	case "promote":
		return c.setRole(group, person, "MANAGER")
	case "briefRole":
		return c.setRole(group, person, "MANAGER") && c.setRole(group, person, "MEMBER")
	}
	return false
}

func (c *keptCompany) editGroup(kind string, group *keptIdentity) bool {
	switch kind {
	case "nest":
		return c.add(group, keptPick(c, c.groups))
	case "unnest":
		return c.remove(group, keptPick(c, c.groups))
	case "grant":
		return c.grant(group, `"source":"iam","role":"roles/viewer","resource":"//p"`)
	case "renameGroup":
		c.names["oldGroup"] = group.address
		c.do("PATCH", "groups/"+group.address, keptEmail("crew"+keptDomain))
		group.address = "crew" + keptDomain
		return true
	case "deleteGroup":
		// The first two stay, since they hold the role and the refusal.
		if slices.Index(c.groups, group) < 2 {
			return false
		}
		c.names["deletedGroup"] = group.address
		c.groups = slices.DeleteFunc(c.groups, func(other *keptIdentity) bool { return other == group })
		return c.do("DELETE", "groups/"+group.address, "")
	case "createGroup":
		address := c.names["deletedGroup"]
		c.do("POST", "groups", keptEmail(address))
		c.groups = append(c.groups, c.meet("g6", "groups/", address))
		return c.add(c.groups[len(c.groups)-1], keptPick(c, c.people))
	}
	return false
}

func (c *keptCompany) editPerson(kind string) bool {
	switch kind {
	case "renamePerson":
		person := c.single("renamed")
		c.do("PATCH", "users/"+person.address, `{"primaryEmail":"zoe@example.com"}`)
		person.address = "zoe" + keptDomain
		return true
	case "hire":
		// The new account gets the address that the renamed one gave up.
		c.add(keptPick(c, c.groups), &keptIdentity{address: c.names["renamed"]})
		c.people = append(c.people, c.meet("u8", "users/", c.names["renamed"]))
		return true
	case "suspend":
		return c.do("PATCH", "users/"+c.single("suspended").address, `{"suspended":true}`)
	case "unsuspend":
		return c.do("PATCH", "users/"+c.names["suspended"], `{"suspended":false}`)
	case "offboard":
		person := c.single("offboarded")
		c.do("PATCH", "users/"+person.address, `{"suspended":true}`)
		for _, group := range c.groups[1:] {
			c.remove(group, person)
		}
		return true
	case "deletePerson":
		person := c.single("deleted")
		c.people = slices.DeleteFunc(c.people, func(other *keptIdentity) bool { return other == person })
		return c.do("DELETE", "users/"+person.address, "")
	}
	return false
}

// single draws a founder whom nothing has yet befallen, and keeps their address under a name.
func (c *keptCompany) single(name string) *keptIdentity {
	person := keptPick(c, c.founders)
	c.founders = slices.DeleteFunc(c.founders, func(other *keptIdentity) bool { return other == person })
	c.names[name] = person.address
	return person
}

// meet learns the id that the sandbox drew for a new person or group.
func (c *keptCompany) meet(label, collection, address string) *keptIdentity {
	answer := httptest.NewRecorder()
	c.tenant.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, keptDirectory+collection+address, nil))
	var resource struct{ ID string }
	err := json.Unmarshal(answer.Body.Bytes(), &resource)
	if err != nil || resource.ID == "" {
		c.t.Fatalf("%s has no id: %s", address, answer.Body)
	}
	c.labels[resource.ID] = label
	c.story = append(c.story, "that "+address+" is "+label)
	return &keptIdentity{resource.ID, address}
}

func keptEmail(address string) string { return fmt.Sprintf(`{"email":%q}`, address) }

func (c *keptCompany) add(group, member *keptIdentity) bool {
	return c.do("POST", "groups/"+group.address+"/members", keptEmail(member.address))
}

func (c *keptCompany) remove(group, member *keptIdentity) bool {
	return c.do("DELETE", "groups/"+group.address+"/members/"+member.address, "")
}

func (c *keptCompany) setRole(group, member *keptIdentity, role string) bool {
	return c.do("PATCH", "groups/"+group.address+"/members/"+member.address, fmt.Sprintf(`{"role":%q}`, role))
}

func (c *keptCompany) grant(group *keptIdentity, fields string) bool {
	return c.do("POST", "/sandbox/grants", fmt.Sprintf(`{"group":%q,%s}`, group.address, fields))
}

func (c *keptCompany) do(method, path, body string) bool {
	return c.doAs(keptPick(c, []string{"admin", "it", "hr"})+keptDomain, method, path, body)
}

// doAs makes an edit three hours after the last. If the sandbox refuses it, no time passes.
func (c *keptCompany) doAs(actor, method, path, body string) bool {
	before := c.now
	c.now = c.now.Add(3 * time.Hour)
	target := path
	if !strings.HasPrefix(path, "/") {
		target = keptDirectory + path
	}
	if c.tenant.Do(actor, method, target, body) != nil {
		c.now = before
		return false
	}
	if len(c.delays) > 0 {
		c.delayOf[c.now] = keptPick(c, c.delays)
	}
	remark := ""
	if delay := c.delayOf[c.now]; delay == keptNever {
		remark = "(never logged)"
	} else if delay > 0 {
		remark = fmt.Sprintf("(logged %.0fh late)", delay.Hours())
	}
	c.tell(actor, method, path, strings.ReplaceAll(body, `"`, ""), remark)
	return true
}

func (c *keptCompany) tell(words ...string) {
	words = slices.DeleteFunc(words, func(word string) bool { return word == "" })
	c.story = append(c.story, c.now.Format(time.RFC3339)+" "+strings.Join(words, " "))
}

func (c *keptCompany) snapshot(number int) {
	c.refusing = slices.Contains(c.unreadable, number)
	result, err := export.Run(c.t.Context(), c.config)
	if err != nil {
		c.t.Fatalf("snapshot %d: %v", number, err)
	}
	if result.Snapshot.Complete == c.refusing {
		c.t.Fatalf("snapshot %d: complete is %t", number, result.Snapshot.Complete)
	}
	if c.refusing {
		c.tell(fmt.Sprint("snapshot ", number, ", which cannot read the members of g2"))
	} else {
		c.tell(fmt.Sprint("snapshot ", number))
	}
}

// ServeHTTP is the sandbox, with this history's refusals and its late or lost events.
func (c *keptCompany) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch {
	case c.refusing && strings.Contains(r.URL.Path, "/g2/members"):
		http.Error(w, "Forbidden", http.StatusForbidden)
	case strings.Contains(r.URL.Path, "/reports/"):
		c.serveArrivedEvents(w, r)
	default:
		c.tenant.ServeHTTP(w, r)
	}
}

func (c *keptCompany) serveArrivedEvents(w http.ResponseWriter, r *http.Request) {
	whole := httptest.NewRecorder()
	r.Header.Del("Accept-Encoding")
	c.tenant.ServeHTTP(whole, r)
	var page struct {
		Kind  string            `json:"kind"`
		Items []json.RawMessage `json:"items,omitempty"`
	}
	err := json.Unmarshal(whole.Body.Bytes(), &page)
	if err != nil || whole.Code != http.StatusOK {
		c.t.Errorf("the log answered %d %s", whole.Code, whole.Body)
	}
	page.Items = slices.DeleteFunc(page.Items, func(item json.RawMessage) bool {
		var event struct{ ID struct{ Time time.Time } }
		_ = json.Unmarshal(item, &event)
		at := event.ID.Time.Truncate(time.Minute)
		return c.now.Sub(at) < c.delayOf[at]
	})
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(page)
}
