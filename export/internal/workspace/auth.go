package workspace

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/google"
	"google.golang.org/api/impersonate"
	"google.golang.org/api/option"
)

const cloudScope = "https://www.googleapis.com/auth/cloud-platform"

// identity makes HTTP clients that are signed in for one scope.
type identity struct {
	opts         Options
	quotaProject string
	tokens       func(scope string) (oauth2.TokenSource, error) // nil sends no credentials
}

// SignsIn is false for a plain HTTP endpoint, which is never sent credentials.
func (o Options) SignsIn() bool { return !strings.HasPrefix(o.Endpoint, "http://") }

func signIn(ctx context.Context, opts Options) (*identity, error) {
	id := &identity{opts: opts}
	if !opts.SignsIn() {
		return id, nil
	}
	ctx = context.WithValue(ctx, oauth2.HTTPClient, &http.Client{Transport: opts.Transport, Timeout: callTimeout})
	base, err := google.FindDefaultCredentials(ctx, cloudScope)
	if err != nil {
		if path := os.Getenv("GOOGLE_APPLICATION_CREDENTIALS"); path != "" {
			return nil, fmt.Errorf("cannot use the key file %s (%w). Point GOOGLE_APPLICATION_CREDENTIALS at a service account's JSON key", path, err)
		}
		return nil, errors.New(noCredentials)
	}
	var file struct {
		Type         string `json:"type"`
		QuotaProject string `json:"quota_project_id"`
	}
	_ = json.Unmarshal(base.JSON, &file) // there is no file on Google Cloud

	switch {
	case opts.ServiceAccount != "":
		caller := oauth2.NewClient(ctx, base.TokenSource)
		id.tokens = func(scope string) (oauth2.TokenSource, error) {
			config := impersonate.CredentialsConfig{TargetPrincipal: opts.ServiceAccount, Subject: opts.Subject, Scopes: []string{scope}}
			return impersonate.CredentialsTokenSource(ctx, config, option.WithHTTPClient(caller))
		}
	case opts.Subject != "" && file.Type != "service_account":
		return nil, errors.New("--subject needs a service account to act through. Add --service-account, or set GOOGLE_APPLICATION_CREDENTIALS to a key file")
	default:
		id.quotaProject = cmp.Or(os.Getenv("GOOGLE_CLOUD_QUOTA_PROJECT"), file.QuotaProject)
		id.tokens = func(scope string) (oauth2.TokenSource, error) {
			scoped, err := google.FindDefaultCredentialsWithParams(ctx, google.CredentialsParams{Scopes: []string{scope}, Subject: opts.Subject})
			if err != nil {
				return nil, err
			}
			return scoped.TokenSource, nil
		}
	}
	return id, nil
}

func (id *identity) client(scope string) *http.Client {
	client := &http.Client{
		Transport: id.opts.Transport,
		// A redirect would carry the token, or the trust, to another host.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	if id.tokens != nil {
		client.Transport = &signedTransport{identity: id, scope: scope}
	}
	return client
}

type signedTransport struct {
	*identity
	scope string

	mu      sync.Mutex
	source  oauth2.TokenSource
	refusal error // kept, so that the calls in flight do not each ask again
}

func (t *signedTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	token, err := t.token()
	if err != nil {
		return nil, err
	}
	request = request.Clone(request.Context())
	token.SetAuthHeader(request)
	if t.quotaProject != "" {
		request.Header.Set("X-Goog-User-Project", t.quotaProject)
	}
	return t.opts.Transport.RoundTrip(request)
}

func (t *signedTransport) token() (token *oauth2.Token, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.refusal != nil {
		return nil, t.refusal
	}
	if t.source == nil {
		t.source, err = t.tokens(t.scope)
	}
	if err == nil {
		if token, err = t.source.Token(); err == nil {
			return token, nil
		}
	}
	failure := explainSignIn(err, t.opts, t.scope)
	if failure.verdict == fatal {
		t.refusal = failure
	}
	return nil, failure
}
