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

const cloudScope = scopePrefix + "cloud-platform"

// credentials makes HTTP clients that are signed in for one scope.
type credentials struct {
	opts         Options
	quotaProject string
	tokens       func(scope string) (oauth2.TokenSource, error) // nil sends no credentials
}

// SignsIn is false for a plain HTTP endpoint, which is never sent credentials.
func (o Options) SignsIn() bool { return !strings.HasPrefix(o.Endpoint, "http://") }

func signIn(ctx context.Context, opts Options) (*credentials, error) {
	creds := &credentials{opts: opts}
	if !opts.SignsIn() {
		return creds, nil
	}
	ctx = context.WithValue(ctx, oauth2.HTTPClient, &http.Client{Transport: opts.Transport, Timeout: callTimeout})
	base, err := google.FindDefaultCredentials(ctx, cloudScope)
	if err != nil {
		if path := os.Getenv("GOOGLE_APPLICATION_CREDENTIALS"); path != "" {
			return nil, fmt.Errorf("cannot use the key file %s (%w). "+
				"Point GOOGLE_APPLICATION_CREDENTIALS at a service account's JSON key", path, err)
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
		creds.tokens = func(scope string) (oauth2.TokenSource, error) {
			config := impersonate.CredentialsConfig{
				TargetPrincipal: opts.ServiceAccount, Subject: opts.subjectFor(scope), Scopes: []string{scope},
			}
			return impersonate.CredentialsTokenSource(ctx, config, option.WithHTTPClient(caller))
		}
	case opts.Subject != "" && file.Type != "service_account":
		return nil, errors.New("--subject needs a service account to act through. Add --service-account, " +
			"or set GOOGLE_APPLICATION_CREDENTIALS to a key file")
	default:
		creds.quotaProject = cmp.Or(os.Getenv("GOOGLE_CLOUD_QUOTA_PROJECT"), file.QuotaProject)
		creds.tokens = func(scope string) (oauth2.TokenSource, error) {
			params := google.CredentialsParams{Scopes: []string{scope}, Subject: opts.subjectFor(scope)}
			scoped, err := google.FindDefaultCredentialsWithParams(ctx, params)
			if err != nil {
				return nil, err
			}
			return scoped.TokenSource, nil
		}
	}
	return creds, nil
}

// client also returns its signer, which is nil if no credentials are sent.
func (creds *credentials) client(scope string) (client *http.Client, signer *signedTransport) {
	transport := creds.opts.Transport
	if creds.tokens != nil {
		signer = &signedTransport{credentials: creds, scope: scope}
		transport = signer
	}
	return &http.Client{
		Transport: checkedBodies{transport},
		// A redirect would carry the token, or the trust, to another host.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}, signer
}

// subjectFor leaves delegation out of Cloud IAM, where the service account itself holds the role.
func (o Options) subjectFor(scope string) string {
	if scope == cloudScope {
		return ""
	}
	return o.Subject
}

type signedTransport struct {
	*credentials
	scope string

	mu      sync.Mutex
	source  oauth2.TokenSource
	current string // the token that was last handed out
	refusal error  // kept, so that the calls in flight do not each ask again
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
	response, err := t.opts.Transport.RoundTrip(request)
	if err == nil && response.StatusCode == http.StatusUnauthorized {
		t.forget(token)
	}
	return response, err
}

// forget makes the next call ask for a new token, unless another call has done so already.
func (t *signedTransport) forget(rejected *oauth2.Token) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.current == rejected.AccessToken {
		t.source = nil
		t.current = ""
	}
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
		token, err = t.source.Token()
		if err == nil {
			t.current = token.AccessToken
			return token, nil
		}
	}
	failure := explainSignIn(err, t.opts, t.scope)
	if failure.kind == fatal {
		t.refusal = failure
	}
	return nil, failure
}
