// Package workspace reads Google Workspace: it signs in, keeps to the quota,
// retries, and turns Google's answers into normalised records. It only ever sends GET.
package workspace

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"

	directory "google.golang.org/api/admin/directory/v1"
	reports "google.golang.org/api/admin/reports/v1"
	"google.golang.org/api/cloudasset/v1"
	"google.golang.org/api/cloudidentity/v1"
	"google.golang.org/api/option"
)

const (
	// MyCustomer is Google's name for the tenant of the signed-in admin.
	MyCustomer = "my_customer"
	// PageSize is the most groups or members that one page holds.
	PageSize = 200
	// AdminSDK is the service behind the Directory and Reports APIs.
	AdminSDK = "admin.googleapis.com"

	scopePrefix = "https://www.googleapis.com/auth/"
)

// Options say which tenant to read, and how.
type Options struct {
	Customer, Domain        string
	ServiceAccount, Subject string
	Rate                    int    // calls a minute to each API
	Endpoint                string // replaces Google's hosts; with http:// no credentials are sent
	Transport               http.RoundTripper
}

// API is one scope of one of Google's APIs, with what a user must set up to reach it.
type API struct {
	Service   string
	Scope     string // after https://www.googleapis.com/auth/
	Privilege string // completes "Check that the account has ..."
	// Quota tells apart the APIs of one service that Google counts separately.
	Quota string
	// MostRate, if set, is Google's calls a minute where that is below the usual rate.
	MostRate int
}

// GroupsAPI reads groups and their members.
var GroupsAPI = API{
	Service: AdminSDK, Scope: "admin.directory.group.readonly",
	Privilege: "the Groups Reader admin role (Admin console > Account > Admin roles)",
}

// Client reads one tenant through one API. It is safe for concurrent use.
type Client struct {
	*session
	api *api

	directory     *directory.Service
	reports       *reports.Service
	cloudIdentity *cloudidentity.Service
	assets        *cloudasset.Service
}

// session is what the clients of one run share.
type session struct {
	opts Options
	auth *credentials

	mu      sync.Mutex
	gates   map[string]*gate
	clients map[API]*Client
}

// api is an API with the state of its calls.
type api struct {
	API
	gate     *gate
	http     *http.Client
	signer   *signedTransport // nil if no credentials are sent
	refusals atomic.Int32     // since the last success
	fatal    atomic.Pointer[failure]
}

// New finds credentials, and returns a client for GroupsAPI.
func New(ctx context.Context, opts Options) (*Client, error) {
	if opts.Transport == nil {
		// The default of two idle connections would open a new one for nearly every call.
		opts.Transport = &http.Transport{
			Proxy: http.ProxyFromEnvironment, ForceAttemptHTTP2: true, MaxIdleConnsPerHost: 3 * maxInFlight,
		}
	}
	auth, err := signIn(ctx, opts)
	if err != nil {
		return nil, err
	}
	s := &session{opts: opts, auth: auth, gates: map[string]*gate{}, clients: map[API]*Client{}}
	return s.For(ctx, GroupsAPI)
}

// For returns the client for an API. Each asks for its own scope at its first
// call, so one missing scope does not cost the others.
func (s *session) For(ctx context.Context, which API) (*Client, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c := s.clients[which]; c != nil {
		return c, nil
	}
	quota := which.Service + which.Quota
	if s.gates[quota] == nil {
		s.gates[quota] = newGate(min(s.opts.Rate, cmp.Or(which.MostRate, s.opts.Rate)))
	}
	c := &Client{session: s, api: &api{API: which, gate: s.gates[quota]}}
	c.api.http, c.api.signer = s.auth.client(scopePrefix + which.Scope)
	options := []option.ClientOption{option.WithEndpoint(s.baseURL(which.Service)), option.WithHTTPClient(c.api.http)}
	var errs [4]error
	c.directory, errs[0] = directory.NewService(ctx, options...)
	c.reports, errs[1] = reports.NewService(ctx, options...)
	c.cloudIdentity, errs[2] = cloudidentity.NewService(ctx, options...)
	c.assets, errs[3] = cloudasset.NewService(ctx, options...)
	s.clients[which] = c
	return c, errors.Join(errs[:]...)
}

func (s *session) baseURL(host string) string {
	return cmp.Or(strings.TrimRight(s.opts.Endpoint, "/"), "https://"+host) + "/"
}

// Close releases idle connections.
func (s *session) Close() { (&http.Client{Transport: s.opts.Transport}).CloseIdleConnections() }

// Calls is the number of calls made so far to all APIs, retries included.
func (s *session) Calls() (calls int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, g := range s.gates {
		calls += g.total()
	}
	return calls
}
