// Package cloudtest runs strict local stand-ins for Cloud Storage and BigQuery,
// for tests that use Google's real clients over HTTP.
package cloudtest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/fsouza/fake-gcs-server/fakestorage"
)

// Interceptor stands between a client and a server.
type Interceptor func(w http.ResponseWriter, r *http.Request, next http.Handler)

// Cloud is one server for both services. Tests share it, each under a name of its own.
type Cloud struct {
	Storage  *fakestorage.Server
	BigQuery *BigQuery

	server       *httptest.Server
	names        atomic.Int64
	interceptors sync.Map // by name
}

// Start starts the servers, and points this process and its children at them.
// It also keeps default credentials from looking anywhere but here.
func Start() (*Cloud, error) {
	c := &Cloud{BigQuery: newBigQuery()}
	c.server = httptest.NewUnstartedServer(http.HandlerFunc(c.serve))
	// Google's clients keep idle connections after Close, and tests open thousands of clients.
	c.server.Config.SetKeepAlivesEnabled(false)
	host := c.server.Listener.Addr().String()
	var err error
	c.Storage, err = fakestorage.NewServerWithOptions(fakestorage.Options{NoListener: true,
		ExternalURL: "http://" + host})
	if err != nil {
		return nil, err
	}
	c.server.Start()
	for _, name := range []string{"STORAGE_EMULATOR_HOST", "BIGQUERY_EMULATOR_HOST", "GCE_METADATA_HOST"} {
		if err := os.Setenv(name, host); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// Close stops the servers.
func (c *Cloud) Close() { c.server.Close() }

// NewName returns the name of a new, empty bucket. It also serves as a BigQuery project.
func (c *Cloud) NewName() string {
	name := fmt.Sprintf("test-%06d", c.names.Add(1))
	c.Storage.CreateBucketWithOpts(fakestorage.CreateBucketOpts{Name: name})
	return name
}

// Intercept passes each request for a bucket or project through f. Nil ends that.
func (c *Cloud) Intercept(name string, f Interceptor) { c.interceptors.Store(name, f) }

func (c *Cloud) serve(w http.ResponseWriter, r *http.Request) {
	next := c.Storage.HTTPHandler()
	switch {
	case strings.Contains(r.URL.Path, "/bigquery/v2/"):
		next = c.BigQuery
	case strings.HasSuffix(r.URL.Path, "/iam/testPermissions"):
		next = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			answer(w, map[string][]string{"permissions": r.URL.Query()["permissions"]})
		})
	}
	if _, rest, found := strings.Cut(r.URL.Path, "/test-"); found && len(rest) >= 6 {
		stored, _ := c.interceptors.Load("test-" + rest[:6])
		if f, _ := stored.(Interceptor); f != nil {
			f(w, r, next)
			return
		}
	}
	next.ServeHTTP(w, r)
}

func answer[T any](w http.ResponseWriter, body T) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(body)
}

// Fail answers with an error in Google's form. It allows a retry at once, so that tests need not wait.
func Fail(w http.ResponseWriter, status int, reason, message string) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Retry-After", "0")
	w.WriteHeader(status)
	quoted, _ := json.Marshal(message) // a string always encodes
	_, _ = fmt.Fprintf(w, `{"error":{"code":%d,"message":%s,"errors":[{"reason":%q,"message":%[2]s}]}}`, status, quoted,
		reason)
}
