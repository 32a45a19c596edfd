package demo

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"

	"github.com/groupsnap/groupsnap/export"
)

// inbox stands in for a chat room's webhook.
type inbox struct {
	*httptest.Server
	mu    sync.Mutex
	first []string
}

// openInbox points the runs' messages at a server on this machine.
func openInbox(config *export.Config) *inbox {
	in := &inbox{}
	in.Server = httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var message struct{ Text string }
		in.mu.Lock()
		defer in.mu.Unlock()
		if json.NewDecoder(r.Body).Decode(&message) == nil && in.first == nil && strings.Contains(message.Text, "outsider") {
			in.first = strings.Split(message.Text, "\n")
		}
	}))
	config.Notify = in.URL
	return in
}

// message returns the lines of the first message that told of an outsider.
func (in *inbox) message() []string {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.first
}
