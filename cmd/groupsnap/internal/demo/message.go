package demo

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
)

// inbox stands in for a chat room's webhook.
type inbox struct {
	*httptest.Server
	mu    sync.Mutex
	first []string
}

func openInbox() *inbox {
	in := &inbox{}
	in.Server = httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var message struct{ Text string }
		err := json.NewDecoder(r.Body).Decode(&message)
		in.mu.Lock()
		defer in.mu.Unlock()
		if err == nil && in.first == nil && strings.Contains(message.Text, "outsider") {
			in.first = strings.Split(message.Text, "\n")
		}
	}))
	return in
}

// message returns the lines of the first message that told of an outsider.
func (in *inbox) message() []string {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.first
}
