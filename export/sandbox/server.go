// Package sandbox is a local Google Workspace with an invented tenant, for the
// demo, tests and benchmarks. It serves Google's paths and asks for no credentials.
package sandbox

import (
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"time"
)

const (
	// Customer is the tenant's customer id.
	Customer = "C01abc234"
	// ActorHeader names who makes a write, for the audit log. The default is admin@example.com.
	ActorHeader = "X-Sandbox-Actor"

	directory = "/admin/directory/v1"
	groupsApp = "/sandbox/groups/{group}"
)

// Options shape the tenant and how the server behaves. The zero value gives a small company and a perfect server.
type Options struct {
	Groups   int    // how many groups; 0 for the small company alone
	Members  int    // about how many memberships the generated groups have in all; 0 for 17 each
	Users    int    // the fewest accounts; the groups' members are among them
	Bindings int    // further IAM bindings, to random groups
	Seed     uint64 // the same seed gives the same tenant

	// AliasDomain gives each address of a user at example.com a second at example.net, in nonEditableAliases.
	AliasDomain bool

	Latency    time.Duration // added to each read
	Quota      int           // reads a minute that each API allows; 0 for no limit
	FaultRate  float64       // the share of reads that fail with 503
	EventDelay time.Duration // how long an audit event takes to appear
	Now        func() time.Time
}

// Server is the sandbox. It is safe for concurrent use.
type Server struct {
	opts    Options
	routes  *http.ServeMux
	traffic *traffic

	mu       sync.RWMutex
	random   *rand.Rand
	accounts map[string]*account       // by id, and by address or alias in lower case
	groups   []*group                  // in order of address
	events   []event                   // oldest first
	staff    []*account                // the organisation's own people
	profiles map[*account]userResource // where they differ from the default
	deleted  []userResource
	grants   []grant
}

// New returns a server with a freshly generated tenant.
func New(opts Options) *Server {
	if opts.Now == nil {
		opts.Now = time.Now
	}
	s := &Server{
		opts: opts, routes: http.NewServeMux(), traffic: newTraffic(opts),
		random: rand.New(rand.NewPCG(opts.Seed, 1)), accounts: map[string]*account{},
		profiles: map[*account]userResource{},
	}
	s.generate()
	const group = directory + "/groups/{group}"
	const members = group + "/members"
	for pattern, serve := range map[string]handler{
		"GET " + directory + "/groups":  s.listGroups,
		"POST " + directory + "/groups": s.insertGroup,
		"GET " + group:                  s.inGroup(s.getGroup),
		"PATCH " + group:                s.inGroup(s.updateGroup),
		"PUT " + group:                  s.inGroup(s.updateGroup),
		"DELETE " + group:               s.inGroup(s.deleteGroup),

		"GET " + group + "/aliases":            s.inGroup(s.listAliases),
		"POST " + group + "/aliases":           s.inGroup(s.insertAlias),
		"DELETE " + group + "/aliases/{alias}": s.inGroup(s.deleteAlias),

		"GET " + members:                  s.inGroup(s.listMembers),
		"POST " + members:                 s.inGroup(s.insertMember),
		"GET " + members + "/{member}":    s.inMember(s.getMember),
		"PATCH " + members + "/{member}":  s.inMember(s.updateMember),
		"PUT " + members + "/{member}":    s.inMember(s.updateMember),
		"DELETE " + members + "/{member}": s.inMember(s.deleteMember),

		"PATCH " + groupsApp + "/members/{member}": s.inMember(s.changeRoleInApp),
		"POST " + groupsApp + "/invitations":       s.inGroup(s.invite),
		"POST " + groupsApp + "/accept":            s.inGroup(s.acceptInvitation),

		"GET " + directory + "/users":           s.listUsers,
		"POST " + directory + "/users":          s.insertUser,
		"GET " + directory + "/users/{user}":    s.inUser(s.getUser),
		"PATCH " + directory + "/users/{user}":  s.inUser(s.updateUser),
		"DELETE " + directory + "/users/{user}": s.inUser(s.deleteUser),

		"POST " + directory + "/users/{user}/aliases":           s.inUser(s.insertUserAlias),
		"DELETE " + directory + "/users/{user}/aliases/{alias}": s.inUser(s.deleteUserAlias),

		"GET /v1/groups":           s.listLabels,
		"GET /v1/groups/{group}":   s.inGroup(s.getLabels),
		"PATCH /v1/groups/{group}": s.inGroup(s.updateLabels),

		"GET /v1/{kind}/{node}":  s.searchPolicies,
		"POST /sandbox/grants":   s.insertGrant,
		"DELETE /sandbox/grants": s.deleteGrant,

		"GET " + directory + "/customer/{customer}/domains":         s.listDomains,
		"GET " + directory + "/customer/{customer}/roles":           s.listRoles,
		"GET " + directory + "/customer/{customer}/roleassignments": s.listAssignments,

		"GET /groups/v1/groups/{group}":   byAddress(s.inGroup(s.getSettings)),
		"PATCH /groups/v1/groups/{group}": byAddress(s.inGroup(s.updateSettings)),
		"PUT /groups/v1/groups/{group}":   byAddress(s.inGroup(s.updateSettings)),

		"GET /admin/reports/v1/activity/users/all/applications/{log}": s.listEvents,
	} {
		s.routes.Handle(pattern, s.overHTTP(serve))
	}
	return s
}

// ServeHTTP answers as Google would, after the latency, quota and faults of the options.
// GET /sandbox/stats counts the reads so far.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path == "/sandbox/stats" {
		s.traffic.stats().write(w)
		return
	}
	if r.Method == http.MethodGet {
		if refusal := s.traffic.admit(r); refusal != nil {
			refusal.write(w)
			return
		}
	}
	s.routes.ServeHTTP(w, r)
}

// Do makes one request as the actor, as curl would, and returns an error unless it succeeds.
func (s *Server) Do(actor, method, path, body string) error {
	request, err := http.NewRequest(method, path, strings.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set(ActorHeader, actor)
	response := httptest.NewRecorder()
	s.routes.ServeHTTP(response, request)
	if response.Code >= http.StatusMultipleChoices {
		return fmt.Errorf("%s %s: %d %s", method, path, response.Code, response.Body)
	}
	return nil
}

// request is an HTTP request with its body read, so that a slow client never holds the lock.
type request struct {
	*http.Request
	body []byte
}

func (r request) actor() string { return cmp.Or(r.Header.Get(ActorHeader), "admin@example.com") }

type handler func(request) *reply

func (s *Server) overHTTP(serve handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, 1<<20))
		if err != nil {
			failure(http.StatusRequestEntityTooLarge, "uploadTooLarge", "Request Too Large").write(w)
			return
		}
		s.underLock(serve, request{r, body}).write(w)
	}
}

func (s *Server) underLock(serve handler, r request) *reply {
	var lock sync.Locker = &s.mu
	if r.Method == http.MethodGet {
		lock = s.mu.RLocker()
	}
	lock.Lock()
	defer lock.Unlock()
	return serve(r)
}
