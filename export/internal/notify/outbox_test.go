package notify

import (
	"bytes"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/groupsnap/groupsnap/export/internal/draft"
)

// office is an archive in a folder, and a webhook that takes everything.
type office struct {
	t     *testing.T
	dir   string
	url   string
	posts chan string
	log   bytes.Buffer
}

func newOffice(t *testing.T) *office {
	o := &office{t: t, dir: t.TempDir(), posts: make(chan string, 10)}
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		o.posts <- string(body)
	}))
	t.Cleanup(server.Close)
	o.url = server.URL
	return o
}

func (o *office) must(err error) {
	o.t.Helper()
	if err != nil {
		o.t.Fatal(err)
	}
}

// run gives the outbox of a new run.
func (o *office) run() *Outbox {
	webhook, err := New(o.url, "")
	o.must(err)
	target, err := draft.Open(o.t.Context(), o.dir)
	o.must(err)
	return &Outbox{Webhook: webhook, Archive: target, Logger: slog.New(slog.NewTextHandler(&o.log, nil)), Now: time.Now}
}

func (o *office) wantOne(text string) {
	o.t.Helper()
	if len(o.posts) != 1 {
		o.t.Fatalf("got %d messages; want 1\n%s", len(o.posts), &o.log)
	}
	if got := <-o.posts; !strings.Contains(got, text) {
		o.t.Errorf("%s lacks %q", got, text)
	}
}

func TestAMessageIsSentThoughItsNoteCannotBeWritten(t *testing.T) {
	for _, lasts := range []bool{false, true} {
		o := newOffice(t)
		obstacle := filepath.Join(o.dir, "state")
		o.must(os.WriteFile(obstacle, nil, 0o600))
		outbox := o.run()
		outbox.Owe(t.Context(), 2, "a", Message{Title: "news"})
		if !lasts {
			o.must(os.Remove(obstacle))
		}
		outbox.Send(t.Context(), t.Context(), 2)
		o.run().Send(t.Context(), t.Context(), 2)
		o.wantOne("news")
	}
}

func TestAMessageThatAnEarlierVersionOwedIsSent(t *testing.T) {
	o := newOffice(t)
	task := filepath.Join(o.dir, "state/messages/000007-reports-abcdefgh")
	o.must(os.MkdirAll(task, 0o700))
	o.must(os.WriteFile(filepath.Join(task, "owed"), []byte(`{"id":"reports-abcdefgh-01","event":"reports"}`), 0o600))
	o.must(os.WriteFile(filepath.Join(task, "0001.began"), []byte("2026-01-01T00:00:00Z X"), 0o600))
	o.run().Send(t.Context(), t.Context(), 9)
	o.wantOne(`"id":"reports-abcdefgh-01"`)
}

func TestAMessageThatIsGivenUpIsNamed(t *testing.T) {
	o := newOffice(t)
	o.run().Owe(t.Context(), 5, "a", Message{})
	o.run().Owe(t.Context(), 9, "a", Message{})
	for _, head := range []int{1000, 1001} {
		outbox := o.run()
		outbox.Sweep(t.Context(), head)
		outbox.Send(t.Context(), t.Context(), head)
	}
	const text = "2 that were owed for snapshots 5 to 9 are given up"
	o.wantOne(text)
	if strings.Count(o.log.String(), text) != 1 {
		t.Error(&o.log)
	}
}

func TestSlacksTextHasTheWholeMessageEscaped(t *testing.T) {
	body, err := (&Message{Title: "news", Errors: []string{"R&D <!channel>"}, Archive: "here"}).encode(Slack)
	var got struct{ Text string }
	if err == nil {
		err = json.Unmarshal(body, &got)
	}
	if want := "news\n• R&amp;D ‹!channel›\nArchive: here"; got.Text != want {
		t.Errorf("got %q, %v; want %q", got.Text, err, want)
	}
}

func TestAReplyIsShownWithoutTheURL(t *testing.T) {
	webhook, _ := New("https://chat.example/v1/s3cr3t?token=abc%2Fdef", "")
	got := webhook.quote("no_service at chat.example/v1/s3cr3t\n\x1b abc/def abc%2Fdef")
	if want := "no_service at [hidden]/v1/[hidden] [hidden] [hidden]"; got != want {
		t.Errorf("got %q; want %q", got, want)
	}
}
