package workspace

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

const (
	robot      = "robot@p.iam.gserviceaccount.com"
	groupScope = "https://www.googleapis.com/auth/admin.directory.group.readonly"
)

var privateKey = sync.OnceValue(func() *rsa.PrivateKey {
	key, _ := rsa.GenerateKey(rand.Reader, 2048)
	return key
})

// tokenServer plays each Google host that signing in reaches. A token is its holder and its scope.
type tokenServer struct {
	*httptest.Server
	tenant    http.Handler
	refusals  map[string]string // by a word in the path or the scope: a status and a body
	lastToken atomic.Value
	issued    atomic.Int32
}

func (s *tokenServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var signed struct {
		Scope   []string
		Payload string
	}
	var claims struct{ Iss, Sub, Scope string }
	caller := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
	if parts := strings.Split(r.FormValue("assertion"), "."); len(parts) == 3 {
		payload, _ := base64.RawURLEncoding.DecodeString(parts[1])
		_ = json.Unmarshal(payload, &claims)
	}
	_ = json.NewDecoder(r.Body).Decode(&signed)
	w.Header().Set("Content-Type", "application/json")
	for word, refusal := range s.refusals {
		if strings.Contains(r.URL.Path+claims.Scope, word) {
			status, _ := strconv.Atoi(refusal[:3])
			w.WriteHeader(status)
			fmt.Fprint(w, refusal[4:])
			return
		}
	}
	issue := func(holder, scope string) {
		s.issued.Add(1)
		fmt.Fprintf(w, `{"access_token":"%s %s","expires_in":3600,"token_type":"Bearer"}`, holder, scope)
	}
	mayImpersonate := strings.HasSuffix(caller, cloudScope) && strings.Contains(r.URL.Path, robot)
	switch {
	case strings.HasSuffix(r.URL.Path, "/default/token"):
		issue("metadata", r.URL.Query().Get("scopes"))
	case strings.HasPrefix(r.URL.Path, "/computeMetadata"):
		fmt.Fprint(w, "p")
	case r.FormValue("grant_type") == "refresh_token":
		issue("person", cloudScope)
	case r.URL.Path == "/token":
		issue(cmp.Or(claims.Sub, claims.Iss), claims.Scope)
	case strings.HasSuffix(r.URL.Path, ":generateAccessToken") && mayImpersonate:
		fmt.Fprintf(w, `{"accessToken":"%s %s","expireTime":%q}`, robot, strings.Join(signed.Scope, " "), time.Now().Add(time.Hour).Format(time.RFC3339))
	case strings.HasSuffix(r.URL.Path, ":signJwt") && mayImpersonate:
		fmt.Fprintf(w, `{"signedJwt":"h.%s.s"}`, base64.RawURLEncoding.EncodeToString([]byte(signed.Payload)))
	default:
		s.lastToken.Store(strings.TrimSpace(caller + " " + r.Header.Get("X-Goog-User-Project")))
		s.tenant.ServeHTTP(w, r)
	}
}

// start sets up one kind of default credentials, and returns options whose every connection goes to the server.
func start(t *testing.T, credentials string, opts Options) (*tokenServer, Options) {
	s := &tokenServer{tenant: sandbox.New(sandbox.Options{})}
	s.Server = httptest.NewTLSServer(s)
	metadata := httptest.NewServer(s)
	t.Cleanup(s.Close)
	t.Cleanup(metadata.Close)
	t.Setenv("GCE_METADATA_HOST", metadata.Listener.Addr().String())
	t.Setenv("HOME", t.TempDir())
	t.Setenv("GOOGLE_CLOUD_QUOTA_PROJECT", "")
	t.Setenv("GOOGLE_APPLICATION_CREDENTIALS", "")
	key := pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(privateKey())})
	if content, ok := map[string]string{
		"key":        fmt.Sprintf(`{"type":"service_account","client_email":"keyed@p.example","private_key":%q}`, key),
		"broken key": `{"type":"service_account","client_email":"keyed@p.example","private_key":"SECRET"}`,
		"person":     `{"type":"authorized_user","client_id":"c","client_secret":"SECRET","refresh_token":"SECRET","quota_project_id":"billed"}`,
		"not JSON":   `key`,
	}[credentials]; ok {
		path := filepath.Join(t.TempDir(), "credentials.json")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		t.Setenv("GOOGLE_APPLICATION_CREDENTIALS", path)
	}
	transport := s.Client().Transport.(*http.Transport).Clone()
	transport.TLSClientConfig.ServerName = "example.com" // the name in httptest's certificate
	transport.DialContext = func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, s.Listener.Addr().String())
	}
	opts.Customer, opts.Rate, opts.Transport = sandbox.Customer, 100, transport
	return s, opts
}

func readGroups(t *testing.T, opts Options) (*Client, error) {
	client, err := New(t.Context(), opts)
	if err == nil {
		err = client.Groups(t.Context(), false, func(schema.Group) {})
	}
	return client, err
}

func TestEachWayOfSigningIn(t *testing.T) {
	const admin = "admin@example.com"
	for name, c := range map[string]struct {
		credentials string
		opts        Options
		token       string
	}{
		"on Google Cloud":         {"metadata", Options{}, "metadata " + groupScope},
		"as a person":             {"person", Options{}, "person " + cloudScope + " billed"},
		"key file":                {"key", Options{}, "keyed@p.example " + groupScope},
		"key file and delegation": {"key", Options{Subject: admin}, admin + " " + groupScope},
		"keyless impersonation":   {"person", Options{ServiceAccount: robot}, robot + " " + groupScope},
		"impersonating itself":    {"metadata", Options{ServiceAccount: robot}, robot + " " + groupScope},
		"keyless delegation":      {"metadata", Options{ServiceAccount: robot, Subject: admin}, admin + " " + groupScope},
	} {
		t.Run(name, func(t *testing.T) {
			server, opts := start(t, c.credentials, c.opts)
			if _, err := readGroups(t, opts); err != nil || server.lastToken.Load() != c.token {
				t.Errorf("got the token %q, %v; want %q", server.lastToken.Load(), err, c.token)
			}
		})
	}
}

func TestPlainHTTPGetsNoCredentials(t *testing.T) {
	server, _ := start(t, "key", Options{})
	plain := httptest.NewServer(server)
	defer plain.Close()
	if _, err := readGroups(t, Options{Customer: MyCustomer, Rate: 1, Endpoint: plain.URL, ServiceAccount: robot}); err != nil || server.lastToken.Load() != "" {
		t.Errorf("got the token %q, %v", server.lastToken.Load(), err)
	}
}

func TestSignInFailuresNameTheFix(t *testing.T) {
	delegation := Options{ServiceAccount: robot, Subject: "admin@example.com"}
	for _, c := range []struct {
		fix, credentials string
		opts             Options
		word, refusal    string
	}{
		{"add " + groupScope, "metadata", delegation, "group.readonly", `401 {"error":"unauthorized_client","hint":"SECRET"}`},
		{"add " + groupScope, "key", Options{Subject: "admin@example.com"}, "group.readonly", `401 {"error":"unauthorized_client"}`},
		{"application-default login", "person", Options{}, "/token", `401 {"error":"unauthorized_client"}`},
		{"application-default login", "person", delegation, "/token", `401 {"error":"unauthorized_client"}`},
		{"this machine's clock", "key", Options{}, "/token", `400 {"error":"invalid_grant","error_description":"Invalid JWT: ` +
			`Token must be a short-lived token (60 minutes) and in a reasonable timeframe."}`},
		{"--subject is an active admin", "metadata", delegation, "group.readonly", `400 {"error":"invalid_grant"}`},
		{"roles/iam.serviceAccountTokenCreator", "person", Options{ServiceAccount: robot}, ":generate", `403 {"error":{"status":"PERMISSION_DENIED"}}`},
		{"enable iamcredentials.googleapis.com", "person", delegation, ":signJwt", `403 {"error":{"details":[{"reason":"SERVICE_DISABLED"}]}}`},
		{"application-default login", "person", Options{ServiceAccount: robot}, "/token", `400 {"error":"invalid_grant"}`},
		{"no Google credentials were found", "metadata", Options{}, "/default/token", "404 Not Found"},
		{"Add --service-account", "person", Options{Subject: "admin@example.com"}, "none", ""},
		{"Create a new JSON key", "broken key", Options{}, "none", ""},
		{"Point GOOGLE_APPLICATION_CREDENTIALS", "not JSON", Options{}, "none", ""},
	} {
		t.Run(c.fix, func(t *testing.T) {
			server, opts := start(t, c.credentials, c.opts)
			server.refusals = map[string]string{c.word: c.refusal}
			client, err := readGroups(t, opts)
			if err == nil || !strings.Contains(err.Error(), c.fix) || strings.Contains(err.Error(), "SECRET") || strings.Contains(err.Error(), "\n") {
				t.Errorf("got %v", err)
			}
			if client != nil && client.Calls() != 1 {
				t.Errorf("it was tried %d times", client.Calls())
			}
		})
	}
}

func TestAMissingScopeCostsOnlyItsPart(t *testing.T) {
	server, opts := start(t, "metadata", Options{ServiceAccount: robot, Subject: "admin@example.com"})
	server.refusals = map[string]string{"apps.groups.settings": `401 {"error":"unauthorized_client"}`}
	client, err := readGroups(t, opts)
	if err != nil {
		t.Fatal(err)
	}
	settings, _ := client.For(t.Context(), API{Service: "groupssettings.googleapis.com", Scope: "apps.groups.settings"})
	domains, _ := client.For(t.Context(), API{Service: AdminSDK, Scope: "admin.directory.domain.readonly"})
	if _, err := settings.Settings(t.Context(), "finance@example.com"); !HitsEveryGroup(err) || !strings.Contains(err.Error(), "apps.groups.settings") {
		t.Errorf("got %v", err)
	}
	if _, err := domains.Domains(t.Context()); err != nil {
		t.Error(err)
	}
}

func TestA401GetsANewToken(t *testing.T) {
	server, opts := start(t, "key", Options{})
	tenant := server.tenant
	server.tenant = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if server.issued.Load() == 1 {
			http.Error(w, "Invalid Credentials", http.StatusUnauthorized)
		} else {
			tenant.ServeHTTP(w, r)
		}
	})
	if _, err := readGroups(t, opts); err != nil || server.issued.Load() != 2 {
		t.Errorf("got %v with %d tokens", err, server.issued.Load())
	}
}

func TestCloudIAMIsReadWithoutDelegation(t *testing.T) {
	server, opts := start(t, "metadata", Options{ServiceAccount: robot, Subject: "admin@example.com"})
	client, _ := New(t.Context(), opts)
	client, _ = client.For(t.Context(), API{Service: AdminSDK, Scope: "cloud-platform"})
	if _, err := client.Domains(t.Context()); err != nil || server.lastToken.Load() != robot+" "+cloudScope {
		t.Errorf("got the token %q, %v", server.lastToken.Load(), err)
	}
}

func TestPassingFaultsOfTheTokenServerAreRetried(t *testing.T) {
	for _, code := range []string{"internal_failure", "server_error", "temporarily_unavailable"} {
		for _, text := range []string{`oauth2: "%s"`, `impersonate: status code 400: {"error":"%s"}`} {
			if f := explainSignIn(fmt.Errorf(text, code), Options{}, groupScope); f.kind != passing {
				t.Errorf("%s: got %v", code, f)
			}
		}
	}
}
