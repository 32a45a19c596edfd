package workspace

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	reports "google.golang.org/api/admin/reports/v1"
	"google.golang.org/api/googleapi"

	"github.com/groupsnap/groupsnap/export/sandbox"
	"github.com/groupsnap/groupsnap/schema"
)

// direct serves requests with no network, so that synctest's clock can run.
type direct http.HandlerFunc

func (d direct) RoundTrip(r *http.Request) (*http.Response, error) {
	recorded := httptest.NewRecorder()
	d(recorded, httptest.NewRequest(r.Method, r.URL.String(), nil))
	return recorded.Result(), nil
}

func TestTheListingOutlastsAnOutage(t *testing.T) {
	for name, c := range map[string]struct {
		outage, within time.Duration
		listed         int
	}{
		"70 seconds": {70 * time.Second, 2 * time.Minute, 450},
		"for good, which leaves time to ask by id": {time.Hour, 15 * time.Minute, 200},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				tenant, began := sandbox.New(sandbox.Options{Groups: 450}), time.Now()
				ctx, cancel := context.WithTimeout(t.Context(), 26*time.Minute)
				defer cancel()
				client, _ := New(ctx, Options{Customer: MyCustomer, Rate: 2400, Endpoint: "http://127.0.0.1",
					Transport: direct(func(w http.ResponseWriter, r *http.Request) {
						if r.URL.Query().Get("pageToken") == "p200" && time.Since(began) < c.outage {
							w.WriteHeader(http.StatusInternalServerError)
						} else {
							tenant.ServeHTTP(w, r)
						}
					})})
				listed := 0
				err := client.Groups(ctx, false, func(schema.Group) { listed++ })
				if listed != c.listed || (err == nil) != (listed == 450) || time.Since(began) > c.within {
					t.Errorf("%d groups and %v after %v", listed, err, time.Since(began))
				}
			})
		})
	}
}

func TestWhatAnErrorMeans(t *testing.T) {
	for _, c := range []struct {
		status   int
		body     string
		verdict  failureKind
		notFound bool
		quoted   string
	}{
		{403, "Request rate higher than configured.", throttled, false, `403 "Request rate higher than configured."`},
		{503, `{"error":{"message":"Quota exceeded for the day's reports"}}`, throttled, false, "Quota exceeded"},
		{401, `{"error":{"message":"User rate limit exceeded"}}`, throttled, false, "rate limit"},
		{404, `{"error":{"message":"Resource Not Found: quota@example.com"}}`, final, true, "Resource Not Found"},
		{404, "<html><style>p{}</style><p>Not\n here</p></html>", final, false, `404 "Not here"`},
		{403, `{"error":{"message":"Needs a quota project","status":"SERVICE_DISABLED"}}`, refused, false, "set-quota-project"},
		{403, `{"error":{"message":"It has not been used","status":"SERVICE_DISABLED"}}`, refused, false, "gcloud services enable"},
		{400, `{"error":{"message":"Precondition check failed.","errors":[{"reason":"failedPrecondition"}]}}`, passing, false, "Precondition"},
		{500, "", passing, false, `500 "Internal Server Error"`},
		{400, "\x1b[2J" + strings.Repeat("x", 9000), final, false, `"\x1b[2Jxxx`},
	} {
		f := (&api{}).classify(googleapi.CheckResponseWithBody(&http.Response{StatusCode: c.status}, []byte(c.body)))
		if f.kind != c.verdict || errors.Is(f, ErrNotFound) != c.notFound || !strings.Contains(f.message, c.quoted) || len(f.message) > 500 {
			t.Errorf("%d %.40s: got verdict %d, %v", c.status, c.body, f.kind, f)
		}
	}
}

func TestWhoActed(t *testing.T) {
	for actor, want := range map[string]string{
		`{"email":"Ana@example.com","applicationInfo":{"applicationName":"Sync","impersonation":true}}`: "ana@example.com|Sync|FAILED",
		`{"profileId":"105250506097979753968"}`:                                                         "||FAILED",
		`{"profileId":"12"}`:                                                                            "12||FAILED",
		`null`:                                                                                          "||FAILED",
	} {
		var activity reports.Activity
		text := `{"id":{},"events":[{"name":"SUSPEND_USER","status":{"eventStatus":"FAILED"}}],"actor":` + actor + `}`
		if err := json.Unmarshal([]byte(text), &activity); err != nil {
			t.Fatal(err)
		}
		if e := normaliseActivity("admin", time.Now(), &activity)[0]; e.Actor+"|"+e.ActorApp+"|"+e.Status != want {
			t.Errorf("%s: got %+v; want %s", actor, e, want)
		}
	}
}

func TestOtherWaysOfSayingNotFound(t *testing.T) {
	answering := func(status int, message string) *Client {
		client, _ := New(t.Context(), Options{Rate: 2400, Endpoint: "http://127.0.0.1",
			Transport: direct(func(w http.ResponseWriter, _ *http.Request) {
				w.WriteHeader(status)
				fmt.Fprintf(w, `{"error":{"message":%q}}`, message)
			})})
		return client
	}
	for message, isAnswer := range map[string]bool{"User is deleted.": true, "Condition not met": false} {
		user, err := answering(412, message).User(t.Context(), "1")
		if user != nil || (err == nil) != isAnswer {
			t.Errorf("%s: got %v, %v", message, user, err)
		}
	}
	for message, isAnswer := range map[string]bool{
		"Error(2017): Permission denied for group resource 'groups/1' (or it may not exist).": true, "Not authorized": false,
	} {
		labels, err := answering(403, message).GroupLabels(t.Context(), "1")
		if labels != nil || (err == nil) != isAnswer {
			t.Errorf("%s: got %v, %v", message, labels, err)
		}
	}
}
