package notify

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
)

// The message may have arrived, so a second post could repeat it. Nor is the fault the message's: it stays owed.
func TestAServerErrorIsAFailureThatIsNotTriedAgain(t *testing.T) {
	for _, status := range []int{500, 502, 503, 504} {
		var posts atomic.Int64
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			if posts.Add(1) == 1 {
				w.Header().Set("Retry-After", "0")
				w.WriteHeader(status)
			}
		}))
		t.Cleanup(server.Close)
		hook, err := New(server.URL, "")
		if err != nil {
			t.Fatal(err)
		}
		err = hook.Post(t.Context(), &Message{ID: "a"})
		if posts.Load() != 1 {
			t.Errorf("%d was followed by %d more posts", status, posts.Load()-1)
		}
		if err == nil || errors.Is(err, ErrRejected) || !strings.Contains(err.Error(), "busy or down") {
			t.Errorf("%d gave %v; want that the webhook is busy or down", status, err)
		}
	}
}
