// Package workspace reads Google Workspace: it signs in, keeps to the quota,
// retries, and turns Google's answers into normalised records. It only ever sends GET.
package workspace

import (
	"cmp"
	"context"
	"net/http"
	"strings"
	"sync/atomic"

	directory "google.golang.org/api/admin/directory/v1"
	reports "google.golang.org/api/admin/reports/v1"
	"google.golang.org/api/option"
)

// MyCustomer is Google's name for the tenant of the signed-in admin.
const MyCustomer = "my_customer"

const pageSize = 200

// Options say which tenant to read, and how.
type Options struct {
	Customer, Domain        string
	ServiceAccount, Subject string
	Rate                    int    // calls a minute to each API
	Endpoint                string // replaces Google's hosts; with http:// no credentials are sent
	Transport               http.RoundTripper
}

// Client reads one tenant. It is safe for concurrent use.
type Client struct {
	opts Options

	groupsAPI, domainsAPI, settingsAPI, activityAPI *api

	groups      *directory.Service
	domains     *directory.Service
	reports     *reports.Service
	settingsURL string
}

// api is one scope of one of Google's APIs, with what a user must set up to reach it.
type api struct {
	service   string
	scope     string
	privilege string
	gate      *gate
	http      *http.Client
	fatal     atomic.Pointer[failure] // once set, it answers every call
}

// New finds credentials and prepares the clients. Each API asks for its own
// scope at its first call, so one missing scope does not cost the others.
func New(ctx context.Context, opts Options) (*Client, error) {
	if opts.Transport == nil {
		opts.Transport = newTransport()
	}
	auth, err := signIn(ctx, opts)
	if err != nil {
		return nil, err
	}
	newAPI := func(service, scope, privilege string, g *gate) *api {
		scope = "https://www.googleapis.com/auth/" + scope
		return &api{service: service, scope: scope, privilege: privilege, gate: g, http: auth.client(scope)}
	}
	const adminSDK = "admin.googleapis.com"
	directoryGate := newGate(opts.Rate)
	c := &Client{
		opts:        opts,
		groupsAPI:   newAPI(adminSDK, "admin.directory.group.readonly", "the Groups Reader admin role", directoryGate),
		domainsAPI:  newAPI(adminSDK, "admin.directory.domain.readonly", "an admin role with the Domain Management privilege", directoryGate),
		settingsAPI: newAPI("groupssettings.googleapis.com", "apps.groups.settings", "the Groups Reader admin role", newGate(opts.Rate)),
		activityAPI: newAPI(adminSDK, "admin.reports.audit.readonly", "an admin role with the Reports privilege", newGate(opts.Rate)),
	}
	endpoint := strings.TrimRight(opts.Endpoint, "/")
	c.settingsURL = cmp.Or(endpoint, "https://www.googleapis.com") + "/groups/v1/groups/"
	base := option.WithEndpoint(cmp.Or(endpoint, "https://"+adminSDK) + "/")
	if c.groups, err = directory.NewService(ctx, base, option.WithHTTPClient(c.groupsAPI.http)); err != nil {
		return nil, err
	}
	if c.domains, err = directory.NewService(ctx, base, option.WithHTTPClient(c.domainsAPI.http)); err != nil {
		return nil, err
	}
	c.reports, err = reports.NewService(ctx, base, option.WithHTTPClient(c.activityAPI.http))
	return c, err
}

func newTransport() *http.Transport {
	// The default of two idle connections would open a new one for nearly every call.
	return &http.Transport{Proxy: http.ProxyFromEnvironment, ForceAttemptHTTP2: true, MaxIdleConnsPerHost: 3 * maxInFlight}
}

// Close releases idle connections.
func (c *Client) Close() { (&http.Client{Transport: c.opts.Transport}).CloseIdleConnections() }

// Calls is the number of calls made so far, retries included.
func (c *Client) Calls() int {
	return c.groupsAPI.gate.total() + c.settingsAPI.gate.total() + c.activityAPI.gate.total()
}
